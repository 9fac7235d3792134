import workerpool from 'workerpool/dist/workerpool.js';

workerpool.worker({
  increment: n => n + 1,
  echo: value => value,
  count(last) {
    for (let n = 1; n <= last; n++) workerpool.workerEmit(n);
  },
});
