import { expect } from 'chai';
import fc from 'fast-check';
import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { createServer, request, type RequestListener } from 'node:http';
import { Socket } from 'node:net';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { firstValueFrom, of, Subject } from 'rxjs';
import { callback, parallelFrom } from 'rxthreads';
import stages from '../fixtures/stages.cjs';
import { actorOf, afterTest, collect, failure, fixture, open, sink, tick, until } from '../support/index';
import { expectSame, sizedValue } from '../support/values';
import { slow } from '../support/slow';

const SOURCE = fixture('stages.cjs');
const poolOf = (options = {}) => open({ maxThreads: 2, ...options }, SOURCE);

const PLACES: Record<string, () => Promise<any>> = {
  'a thread': async () => poolOf().tasks,
  'a process': async () => poolOf({ isolation: 'process' }).tasks,
  'the calling thread': async () => open({ maxThreads: 2 }, stages).tasks,
  'an actor': async () => (await actorOf({}, SOURCE).start()).tasks,
};

/** What `read` gives once it has reached `least`, and has then had time to overshoot. */
async function settled(read: () => number | Promise<number>, least: number) {
  await until(async () => (await read()) >= least);
  await tick(30);
  return read();
}

async function loop(values: AsyncIterable<unknown>) {
  const all: unknown[] = [];
  for await (const value of values) all.push(value);
  return all;
}

describe("A task as another's argument", () => {
  for (const place of ['a thread', 'a process', 'an actor'])
    it(`reaches ${place} without being decoded on the way, whatever its size`, async () => {
      const sizes = [0, 100, 1, 100_000, 2];
      const [source, reader] = [poolOf().tasks, await PLACES[place]()];
      for (const last of [3, 100_000])
        expect(await reader.sizes(source.secrets(sizes, last)).result()).to.deep.equal([...sizes, last]);
      expect(await reader.sizes(source.secrets(sizes, 3).progress$).result()).to.deep.equal(sizes);
    });

  it('reaches a process as its own bytes, and none of the memory that it was encoded in', async () => {
    const reader = poolOf({ isolation: 'process' });
    await reader.ready();
    const { write } = Socket.prototype;
    let written = 0;
    Socket.prototype.write = function (this: Socket, ...args: any[]) {
      written += args[0].length;
      return Reflect.apply(write, this, args);
    };
    afterTest(() => (Socket.prototype.write = write));
    const source = open().run(() => Array.from({ length: 400_000 }, (_, i) => i + 0.5));
    const count = async (values: AsyncIterable<number[]>) => {
      for await (const value of values) return value.length;
    };
    expect(await reader.run(count, source).result()).to.equal(400_000);
    expect(written).to.be.within(3_200_000, 3_700_000);
  });

  it('passes any values on exactly and in order, and then its error', async () => {
    const { emit, relay, gather, moved } = poolOf({ maxThreads: 3 }).tasks;
    const check = async (values: unknown[]) =>
      expectSame(await gather(relay(emit(values, new Error('over')))).result(), [
        ...values.map(value => structuredClone(value)),
        'over',
      ]);
    await fc.assert(fc.asyncProperty(fc.array(sizedValue, { maxLength: 6 }), check), {
      seed: 26,
      numRuns: slow.count(25),
    });
    // Several times round the ring.
    await check(Array.from({ length: 2000 }, (_, n) => ({ n, text: 'x'.repeat(n * 2) })));
    expect(await gather(relay(moved())).result()).to.deep.equal([new Uint8Array([1, 2])]);
  });

  it('shows a trace its result', async () => {
    const results: unknown[] = [];
    const asyncEnd = tracingChannel('rxthreads.task').asyncEnd;
    const note = ({ result }: any) => results.push(result);
    asyncEnd.subscribe(note);
    afterTest(() => asyncEnd.unsubscribe(note));
    const { gather, square } = poolOf().tasks;
    await gather(square(3)).result();
    expect(results).to.deep.equal([9, [9]]);
  });
});

for (const [place, start] of Object.entries(PLACES))
  describe(`On ${place}`, () => {
    it('progress$ leaves out the result, for a subscriber, a loop and a task', async () => {
      const { count, gather } = await start();
      const { progress$ } = count(2);
      const seen = [await collect(progress$), await loop(progress$), await gather(progress$).result()];
      expect(seen).to.deep.equal(Array(3).fill([1, 2]));
    });

    it('prefetch bounds how far a generator runs ahead, and loses nothing', async () => {
      const { count } = await start();
      for (const prefetch of [1, 3, 100])
        expect(await loop(count(250).with({ prefetch }))).to.have.length(251);
      expect(() => count().with({ prefetch: 0 })).to.throw('prefetch');
      if (place === 'a process') return;
      const { countInto } = await start();
      const counter = new Int32Array(new SharedArrayBuffer(4));
      const steps = countInto(counter).with({ prefetch: 1 })[Symbol.asyncIterator]();
      for (let read = 1; read <= 3; read++) {
        await steps.next();
        expect(await settled(() => counter[0], read + 1)).to.equal(read + 1);
      }
      await steps.return();
    });

    it('a returned iterator is read, and closed when its reader leaves', async () => {
      const { rows, log, range } = await start();
      expect(await collect(rows(3))).to.deep.equal([1, 2, 3]);
      expect(await range().result()).to.be.instanceOf(stages.classes[0]);
      if (place !== 'an actor') return;
      for await (const row of rows(Infinity)) if (row === 2) break;
      await until(async () => (await log().result()).includes('closed'));
    });

    it('a web stream arrives as one, and one that is returned gives its values', async () => {
      const { decode } = await start();
      const bytes = new Blob(['tea ', 'pot']).stream();
      expect((await collect(decode(bytes))).join('')).to.equal('tea pot');
      const broken = new ReadableStream({ pull: controller => controller.error(new Error('broken')) });
      expect((await failure(decode(broken))).message).to.equal('broken');
    });

    it("a task is a stage of Node's pipeline", async () => {
      const [{ upper }, out] = [await start(), sink()];
      await pipeline(Readable.from(['tea', 'pot']), upper, out);
      expect(out.text).to.equal('TEAPOT');
    });
  });

describe('What a task returns', () => {
  it('is destroyed when its reader leaves, if it is a Node stream that has gone quiet', async () => {
    const closed = new Int32Array(new SharedArrayBuffer(4));
    await firstValueFrom(poolOf({ grace: Infinity }).tasks.quietStream(closed));
    await until(() => Atomics.load(closed, 0) === 1);
  });

  it('is a value, though it has a method named getReader', async () => {
    expect(await poolOf().tasks.book().result()).to.deep.equal({ title: 'Tea' });
  });
});

describe('A task that reads another', () => {
  it('holds back progress$ by the window, and by prefetch', async () => {
    const { countInto, take } = poolOf().tasks;
    for (const [prefetch, least, most] of [
      [undefined, 2048, 3 * 2048],
      [4, 11, 14],
    ]) {
      const counter = new Int32Array(new SharedArrayBuffer(4));
      const ahead = callback(() => settled(() => counter[0], least! - 1));
      const source = countInto(counter).with({ prefetch }).progress$;
      expect(await take(source, 10, ahead).result()).to.be.within(least! - 1, most!);
    }
  });
});

describe('parallelFrom as an async iterable', () => {
  function naturals() {
    const state = { read: 0, closed: false };
    function* numbers() {
      try {
        for (;;) yield ++state.read;
      } finally {
        state.closed = true;
      }
    }
    return Object.assign(state, { numbers: numbers() });
  }

  it('is paced by a loop, and stopped when that leaves', async () => {
    const { square } = poolOf().tasks;
    for (const project of [square, n => of(n * n)]) {
      const [source, seen] = [naturals(), [] as unknown[]];
      for await (const value of parallelFrom(source.numbers, n => project(n), { concurrency: 2 })) {
        if (seen.push(value) < 50) continue;
        expect(await settled(() => source.read, 52)).to.be.at.most(50 + 2 * 9 + 2);
        break;
      }
      expect(seen).to.deep.equal(seen.map((_, n) => (n + 1) ** 2));
      expect(source.closed).to.equal(true);
    }
  });

  it('is paced by a task, on one thread too', async () => {
    const [{ square, take, gather }, source] = [poolOf({ maxThreads: 1 }).tasks, naturals()];
    expect(await gather(parallelFrom([1, 2, 3, 4, 5, 6], n => square(n))).result()).to.have.length(6);
    const ahead = callback(() => settled(() => source.read, 2048));
    expect(
      await take(
        parallelFrom(source.numbers, n => of(n)),
        10,
        ahead,
      ).result(),
    ).to.be.below(2200);
    expect(source.closed).to.equal(true);
  });

  it('starts with the task that reads it, whose pool may then close', async () => {
    const pool = poolOf();
    const { gather, square } = pool.tasks;
    const squares = gather(parallelFrom([2, 3], n => square(n), { concurrency: 2 })).result();
    await pool.close();
    expect(await squares).to.deep.equal([4, 9]);
  });

  it('calls its function in the context where it began, wherever it is read', async () => {
    const store = new AsyncLocalStorage<string>();
    const results = parallelFrom('abcdef', () => of(store.getStore()), { concurrency: 1 });
    const steps = results[Symbol.asyncIterator]();
    const first = await store.run('began', () => steps.next());
    const rest = await store.run('read', () => loop({ [Symbol.asyncIterator]: () => steps }));
    expect([first.value, ...rest]).to.deep.equal(Array(6).fill('began'));
  });

  it('gives the results before a failure, and then that', async () => {
    const failing = new Subject();
    const results = parallelFrom([1, 2, 3], n => (n < 3 ? of(n) : failing), { concurrency: 3 });
    const seen: unknown[] = [];
    const reading = (async () => {
      for await (const value of results) if (seen.push(value)) failing.error(new Error('third'));
    })();
    expect([(await failure(reading)).message, seen]).to.deep.equal(['third', [1, 2]]);
  });

  it('destroys a quiet stream when its sink fails', async () => {
    const source = new PassThrough();
    source.write('a');
    const broken = new Writable({ write: (_, __, done) => done(new Error('full')) });
    const results = Readable.from(parallelFrom(source, chunk => of(chunk)));
    expect((await failure(pipeline(results, broken))).message).to.equal('full');
    await until(() => source.destroyed);
  });
});

describe('A task in an HTTP server', () => {
  async function post(handle: RequestListener, send: 'write' | 'end' = 'write') {
    const server = createServer(handle).listen(0, '127.0.0.1');
    afterTest(() => void server.close().closeAllConnections());
    await once(server, 'listening');
    const sent = request({ host: '127.0.0.1', port: (server.address() as any).port, method: 'POST' });
    sent.on('error', () => {})[send]('body');
    return (await once(sent, 'response'))[0];
  }

  it('leaves the socket open for an answer when it throws on the request', async () => {
    const { refuse } = poolOf().tasks;
    const answer = await post((req, res) => refuse(req).subscribe({ error: () => res.writeHead(413).end() }));
    expect(answer.statusCode).to.equal(413);
  });

  it('leaves a request its socket when it has read all of it', async () => {
    const { gather } = poolOf().tasks;
    const answer = await post(
      (req, res) => gather(req).subscribe(() => res.end(String(req.socket?.remoteAddress))),
      'end',
    );
    expect((await loop(answer)).join('')).to.equal('127.0.0.1');
  });

  it('is stopped, though it is quiet, when a web stream of it is cancelled', async () => {
    const pool = poolOf();
    const reader = (ReadableStream as any).from(pool.tasks.quiet()).getReader();
    await reader.read();
    await Promise.all([reader.read(), tick().then(() => reader.cancel())]);
    expect(pool.stats().tasks.cancelled).to.equal(1);
  });

  it('is stopped, though it is quiet, when the client leaves', async () => {
    const pool = poolOf();
    const answer = await post(
      (_, res) => void pipeline(Readable.from(pool.tasks.quiet()), res).catch(() => {}),
    );
    answer.destroy();
    await until(() => pool.stats().tasks.cancelled === 1);
  });
});
