import { serve } from '../io/parallel.js';
import { batchTask } from './batch.js';

serve(batchTask);
