import assert from 'node:assert/strict';
import { once } from 'node:events';
import { join } from 'node:path';
import { catchError, lastValueFrom, map, mergeMap, of, range, toArray } from 'rxjs';
import { startsIn } from '../fixtures/recorded.cjs';
import { folder, seeded, tick, until } from '../support';
import { runCleanups } from '../support/cleanup';
import { TestRedis } from '../support/redis';

const STEPS = [0, 1, 2];
/** The most jobs that a server of one thread can have been allowed to start. */
const HELD = 64;

/** Runs remote tasks among every kind of trouble. None may start twice, all must end, and the queue must then work. */
export async function remoteChaos(seed: number, count: number) {
  const random = seeded(seed);
  const first = await new TestRedis('redis-server').start();
  let master = first;
  const proxies = [await first.openProxy(), await first.openProxy()];
  const servers = [await first.spawnServer(proxies[1].url), await first.spawnServer(proxies[1].url)];
  const either = () => Math.floor(random() * 2);
  const files = folder({ log: '', other: '', 'older.cjs': 'exports.older = () => {};' });
  const [log, otherLog] = [join(files, 'log'), join(files, 'other')];
  let blockedClients = 0;

  async function administer(
    act: (admin: ReturnType<TestRedis['client']>) => Promise<unknown>,
    redis = master,
  ) {
    const admin = redis.client();
    await act(admin);
    admin.disconnect();
  }

  /** @returns the old master */
  async function promoteReplica() {
    const [old, replica] = [master, await master.replicate()];
    await administer(admin => admin.replicaof('NO', 'ONE'), replica);
    // What the old master takes meanwhile is lost.
    await tick(random() * 500);
    for (const proxy of proxies) proxy.target = (master = Object.assign(replica, { settings: [] })).port;
    return old;
  }

  const MISHAPS = {
    cut: () => proxies[either()].cut(random() * 2000),
    lostAnswer: () => proxies[either()].loseAnswerTo(/eval/i),
    failover: async () => (await promoteReplica()).kill(),
    async readOnly() {
      const old = await promoteReplica();
      await administer(admin => admin.replicaof('127.0.0.1', master.port), old);
    },
    async restart() {
      await administer(admin => admin.save());
      await tick(random() * 500);
      await master.kill();
      await master.start();
    },
    full: () =>
      administer(async admin => {
        await admin.config('SET', 'maxmemory', '1');
        await tick(random() * 3000);
        await admin.config('SET', 'maxmemory', '0');
      }),
    async silentLink() {
      proxies[either()].silence([/xread/i, /bzpopmin/i, /^/][Math.floor(random() * 3)]);
      // A second break before this one is noticed would make one that outlasts a client's patience.
      await tick(6000);
    },
    async killedServer() {
      const index = either();
      servers[index].kill('SIGKILL');
      servers[index] = await first.spawnServer(proxies[1].url);
    },
    async frozenServer() {
      // Only one, so that the task always has a live server.
      const server = servers[either()];
      server.kill('SIGSTOP');
      await tick(random() * 13_000);
      server.kill('SIGCONT');
    },
    async blockedClient() {
      const from = 100 * blockedClients++;
      const client = first.spawnClient(
        `const run = n => tasks.recorded(${JSON.stringify(otherLog)}, ${from} + n, 1, 1).result();
        await run(0);
        const all = Promise.all(Array.from({ length: 99 }, (_, n) => run(n + 1)));
        await new Promise(resolve => setTimeout(resolve, 20));
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${random() * 12_000});
        await all;`,
        { url: proxies[0].url },
      );
      assert.deepEqual(await once(client, 'close'), [0, null], client.output);
    },
    olderModule: () => first.spawnServerOf(join(files, 'older.cjs'), proxies[1].url),
  };
  const kinds = Object.entries(MISHAPS);

  const remote = first.connect({ connection: { url: proxies[0].url } });
  const outcomeOf = (id: number) =>
    remote.tasks.recorded(log, id, STEPS.length, 1).pipe(
      toArray(),
      map(values => (assert.deepEqual(values, [...STEPS, id]), 'completed')),
      catchError(error => (assert.equal(error.code, 'ERR_TASK_LOST', error.stack), of('lost'))),
    );
  const tally: Record<string, number> = {};
  const note = (name: string) => (tally[name] = (tally[name] ?? 0) + 1);
  let [turn, sent, running] = [0, 0, true];
  async function work() {
    // Until each kind has had its turn.
    while (sent < count || turn < kinds.length) {
      const batch = range(sent, 1000).pipe(mergeMap(outcomeOf, 200), toArray());
      sent += 1000;
      (await lastValueFrom<any[]>(batch)).forEach(note);
    }
  }
  const done = work().finally(() => (running = false));
  done.catch(() => {});
  try {
    for (; running; turn++) {
      await tick(500 + random() * 2500);
      const [name, mishap] =
        kinds[turn < kinds.length ? (turn + seed) % kinds.length : Math.floor(random() * kinds.length)];
      await mishap();
      note(name);
    }
    await done;
    assert.equal(await remote.tasks.add(1, 2).result(), 3);
    await until(async () => (await remote.stats()).waiting === 0);
    for (const starts of [startsIn(log), startsIn(otherLog)])
      assert.equal(starts.length, new Set(starts).size, 'A task started twice.');
    assert(
      (tally.lost ?? 0) <= HELD * ((tally.killedServer ?? 0) + (tally.frozenServer ?? 0)),
      'Tasks were lost that no killed or frozen server can have held.',
    );
    return tally;
  } finally {
    await runCleanups();
  }
}
