import { Worker } from 'node:worker_threads';
import tasks from '../fixtures/tasks.cjs';
import { fixture, open } from '../support';
import { guarantees } from '../guarantees/tasks';
import { useRedis } from '../support/redis';
import { slow } from '../support/slow';

const EXPOSED = fixture('exposed.cjs');

describe('The guarantees of a task', () => {
  describe('on a thread', () =>
    guarantees({
      shared: true,
      open: async options => open(options).tasks,
      inProgram: () => 'createPool(TASKS, { minThreads: 1, maxThreads: 12 }).tasks',
    }));

  slow.describe("on a thread from the user's own function", () =>
    guarantees({
      shared: true,
      open: async options => open(options, () => new Worker(EXPOSED)).tasks,
      inProgram: () =>
        `createPool(() => new (require('node:worker_threads').Worker)(${JSON.stringify(EXPOSED)})).tasks`,
    }),
  );

  describe('in a process', () =>
    guarantees({
      shared: false,
      open: async options => open({ ...options, isolation: 'process' }).tasks,
      inProgram: () => "createPool(TASKS, { isolation: 'process' }).tasks",
    }));

  slow.describe('on another machine', () => {
    const redis = useRedis();
    guarantees({
      shared: false,
      open: async options => (await redis().serveAndConnect(options)).tasks,
      inProgram() {
        redis().serve();
        return `require('rxthreads/bullmq').connect(${JSON.stringify(redis().options)}).tasks`;
      },
    });
  });

  describe('on the calling thread', () =>
    guarantees({
      shared: true,
      cooperative: true,
      open: async options => open(options, tasks).tasks,
      inProgram: () => 'createPool(require(TASKS)).tasks',
    }));
});
