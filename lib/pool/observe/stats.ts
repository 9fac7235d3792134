import { platform } from '../../platform/platform.js';
import type { Monitor } from '../job/monitor.js';
import type { ThreadSet } from '../threads/thread-set.js';
import type { PoolStats } from '../types.js';

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** Works out a pool's figures when they are asked for, so that keeping them costs a running pool little. */
export function statsOf(threads: ThreadSet, monitor: Monitor, subscribed: number): PoolStats {
  const now = platform.now();
  const { serving, spares, starting, all } = threads;
  const busy = serving.filter(thread => !thread.seemsIdle);
  const running = busy.filter(thread => thread.state === 'ready');
  const busyTime =
    monitor.runTime.sum + sum(running.map(thread => now - (thread.channel.runningSince() || now)));
  const threadTime = threads.pastTime + sum([...serving, ...spares].map(thread => now - thread.readyAt));
  const runningTasks = Math.min(running.length, subscribed);
  return {
    threads: {
      starting: starting.size,
      idle: serving.length - busy.length,
      busy: busy.length,
      stopping: all.size - starting.size - serving.length - spares.length,
      spare: spares.length,
    },
    tasks: { queued: subscribed - runningTasks, running: runningTasks, ...monitor.outcomes },
    waitTime: monitor.waitTime.summary(),
    runTime: monitor.runTime.summary(),
    utilization: threadTime > 0 ? Math.min(1, busyTime / threadTime) : 0,
  };
}
