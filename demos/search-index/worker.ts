import { expose } from 'rxthreads/worker';
import { SearchIndex } from './search-index.js';

expose({ SearchIndex });
