import { spawn } from 'rxthreads';
import { offer } from './measure.js';

offer(async () => {
  const { tasks } = await spawn(() => new Worker('worker.js')).start();
  return { increment: n => tasks.increment(n).result() };
});
