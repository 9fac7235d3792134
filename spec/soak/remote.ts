import assert from 'node:assert/strict';
import { join } from 'node:path';
import { catchError, lastValueFrom, map, mergeMap, of, range, toArray } from 'rxjs';
import { startsIn } from '../fixtures/recorded.cjs';
import { folder, seeded, tick } from '../support';
import { runCleanups } from '../support/cleanup';
import { TestRedis } from '../support/redis';

const STEPS = [0, 1, 2];

/** Runs remote tasks among cuts, failovers, restarts and killed servers. None may start twice, and all must end. */
export async function remoteChaos(seed: number, count: number) {
  const random = seeded(seed);
  const first = await new TestRedis('redis-server').start();
  let master = first;
  const proxies = [await first.openProxy(), await first.openProxy()];
  const servers = [await first.spawnServer(proxies[1].url), await first.spawnServer(proxies[1].url)];
  const either = () => Math.floor(random() * 2);

  const MISHAPS = {
    cut: () => proxies[either()].cut(random() * 2000),
    lostAnswer: () => proxies[either()].loseAnswerTo(/eval/i),
    async failover() {
      const [old, replica] = [master, await master.replicate()];
      await replica.client().replicaof('NO', 'ONE');
      // What the old master takes meanwhile is lost.
      await tick(random() * 500);
      for (const proxy of proxies) proxy.target = (master = Object.assign(replica, { settings: [] })).port;
      await old.kill();
    },
    async restart() {
      const admin = master.client();
      await admin.save();
      admin.disconnect();
      await tick(random() * 500);
      await master.kill();
      await master.start();
    },
    async killedServer() {
      const index = either();
      servers[index].kill('SIGKILL');
      servers[index] = await first.spawnServer(proxies[1].url);
    },
  };

  const log = join(folder({ log: '' }), 'log');
  const { recorded } = first.connect({ connection: { url: proxies[0].url } }).tasks;
  const outcomeOf = (id: number) =>
    recorded(log, id, STEPS.length, 1).pipe(
      toArray(),
      map(values => (assert.deepEqual(values, [...STEPS, id]), 'completed')),
      catchError(error => (assert.equal(error.code, 'ERR_TASK_LOST', error.stack), of('lost'))),
    );
  let running = true;
  const outcomes = lastValueFrom(range(0, count).pipe(mergeMap(outcomeOf, 200), toArray())).finally(
    () => (running = false),
  );
  const tally: Record<string, number> = {};
  const note = (name: string) => (tally[name] = (tally[name] ?? 0) + 1);
  try {
    for (let turn = 0; running; turn++) {
      await tick(500 + random() * 2500);
      // Each kind once, and then any.
      const [name, mishap] = Object.entries(MISHAPS)[turn < 5 ? (turn + seed) % 5 : Math.floor(random() * 5)];
      await mishap();
      note(name);
    }
    (await outcomes).forEach(note);
    const starts = startsIn(log);
    assert.equal(starts.length, new Set(starts).size, 'A task started twice.');
    assert(
      (tally.lost ?? 0) <= 64 * (tally.killedServer ?? 0),
      'Tasks were lost that no killed server can have held.',
    );
    return tally;
  } finally {
    await runCleanups();
  }
}
