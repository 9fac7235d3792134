import { Worker } from 'node:worker_threads';
import tasks from '../fixtures/tasks.cjs';
import { fixture, open } from '../support';
import { guarantees } from '../support/guarantees';
import { useRedis } from '../support/redis';

describe('The guarantees of a task', () => {
  describe('on a thread', () => guarantees({ shared: true, open: async options => open(options).tasks }));

  describe("on a thread from the user's own function", () =>
    guarantees({
      shared: true,
      open: async options => open(options, () => new Worker(fixture('exposed.cjs'))).tasks,
    }));

  describe('in a process', () =>
    guarantees({ shared: false, open: async options => open({ ...options, isolation: 'process' }).tasks }));

  describe('on another machine', () => {
    const redis = useRedis();
    guarantees({ shared: false, open: async options => (await redis().serveAndConnect(options)).tasks });
  });

  describe('on the calling thread', () =>
    guarantees({ shared: true, cooperative: true, open: async options => open(options, tasks).tasks }));
});
