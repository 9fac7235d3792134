import { expose } from 'rxthreads/worker';

expose({ increment: n => n + 1, echo: value => value });
