import workerpool from 'workerpool/dist/workerpool.js';

workerpool.worker({ increment: n => n + 1, echo: value => value });
