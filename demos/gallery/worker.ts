import { expose } from 'rxthreads/worker';
import * as tasks from './tasks.js';

expose(tasks);
