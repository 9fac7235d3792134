import { expose } from 'rxthreads/worker';
import * as tasks from './primes';

expose(tasks);
