import { expose } from 'rxthreads/worker';
import * as notes from './notes.js';

expose(notes);
