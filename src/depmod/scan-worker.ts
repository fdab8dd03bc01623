import { serve } from '../io/parallel.js';
import { scanTask } from './scan.js';

void serve(scanTask);
