import { serve } from '../io/parallel.js';
import { aliasIndex } from './binary-indexes.js';
import { scanTask } from './scan.js';

serve(scanTask, aliasIndex);
