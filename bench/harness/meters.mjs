import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Starts a stopwatch of seconds. `cpu` covers every thread of this process, but no child process. */
export function stopwatch() {
  const cpuBefore = process.cpuUsage();
  const start = performance.now();
  return () => {
    const elapsed = (performance.now() - start) / 1e3;
    const { user, system } = process.cpuUsage(cpuBefore);
    return { elapsed, cpu: (user + system) / 1e6 };
  };
}

function threadCpuSeconds() {
  if (process.threadCpuUsage) {
    const { user, system } = process.threadCpuUsage();
    return (user + system) / 1e6;
  }
  // Older versions of Node have to ask Linux, whose figure can be a scheduler tick behind.
  return parseInt(readFileSync('/proc/thread-self/schedstat', 'utf8')) / 1e9;
}

/** Starts a stopwatch of the CPU seconds that this thread uses itself. */
export function mainThreadStopwatch() {
  const before = threadCpuSeconds();
  return () => threadCpuSeconds() - before;
}

/** Counts the threads that start from now on, whichever library starts them. */
export function threadCounter() {
  const counts = { started: 0, live: 0 };
  process.on('worker', worker => {
    counts.started++;
    counts.live++;
    worker.once('exit', () => counts.live--);
  });
  return counts;
}

export function memoryAfterCollection() {
  // Set here because the threads under test would inherit a command-line flag.
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage();
}
