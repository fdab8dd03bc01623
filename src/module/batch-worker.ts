import { serve } from '../io/parallel.js';
import { batchTask } from './batch.js';

void serve(batchTask);
