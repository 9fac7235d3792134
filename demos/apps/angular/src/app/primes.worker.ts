import { expose } from 'rxthreads/worker';
import { Primes } from './primes';

expose({ Primes });
