import { expect } from 'chai';
import { useApp } from '../support/app';
import { useRedis } from '../support/redis';
import { startServer } from './serve';

type Server = Awaited<ReturnType<typeof startServer>>;

describe('A NestJS application', () => {
  const [app, redis] = [useApp('nest'), useRedis()];
  const start = (args = ['dist/main.js'], REDIS_URL = '') =>
    startServer(args, app.root, { PORT: '0', TS_NODE_TRANSPILE_ONLY: 'true', REDIS_URL });
  const text = async (url: string, init?: RequestInit) => (await fetch(url, init)).text();

  /** Opens a count that would take days, and waits for its first progress. */
  async function endlessCount(url: string) {
    const reader = (await fetch(`${url}/count/${1e12}`)).body!.getReader();
    for (let seen = ''; !seen.includes('so far');) {
      const { done, value } = await reader.read();
      expect(done, seen).to.equal(false);
      seen += Buffer.from(value!);
    }
    return reader;
  }

  it('builds', () => app.run('build'));

  it('sends progress and then the result as events', async () => {
    const { url } = await start();
    expect((await text(`${url}/count/150000`)).match(/(?<=^data: ).*/gm)).to.deep.equal([
      '9592 so far',
      '13848 primes',
    ]);
  });

  it('stops a task when its client leaves', async () => {
    const { url } = await start();
    const tasks = async () => JSON.parse(await text(`${url}/stats`)).tasks;
    const reader = await endlessCount(url);
    expect(await tasks()).to.include({ running: 1, cancelled: 0 });
    await reader.cancel();
    while ((await tasks()).cancelled === 0);
    expect(await tasks()).to.include({ running: 0, cancelled: 1 });
  });

  /** Asks for a path, and expects the span that `runner` prints to be a child of the request's. */
  async function expectOneTrace(server: Server, path: string, runner = server) {
    const traceId = '0af7651916cd43dd8448eb211c80319c';
    const headers = { traceparent: `00-${traceId}-b7ad6b7169203331-01` };
    expect(await text(`${server.url}/${path}`, { headers })).to.equal('true');
    const span = async (from: Server, name: string) =>
      JSON.parse(await from.printed(RegExp(`{"name":"${name}.*\n`)));
    const [request, task] = [await span(server, 'GET'), await span(runner, 'checkPrime')];
    expect(request).to.include({ traceId, parent: 'b7ad6b7169203331' });
    expect(task).to.include({ traceId, parent: request.spanId });
    expect(task.attributes.threadId).to.be.above(0);
  }

  it("puts a task's span in the request's trace", async () => expectOneTrace(await start(), 'check/7'));

  it("puts a remote task's span in the request's trace", async () => {
    const [server, runner] = await Promise.all(
      ['main', 'serve'].map(name => start([`dist/${name}.js`], redis().url)),
    );
    await expectOneTrace(server, 'remote/7', runner);
  });

  it('closes its pool at shutdown, so that teardown runs', async () => {
    const server = await start();
    await text(`${server.url}/check/7`);
    expect(await server.stop()).to.contain('Tracing has stopped');
  });

  it('shuts down while a client is still listening', async () => {
    const server = await start();
    const reader = await endlessCount(server.url);
    reader.closed.catch(() => {});
    expect(await server.stop()).not.to.match(/error/i);
  });

  it('runs from source, with its aliases', async () => {
    const { url } = await start(['-r', 'ts-node/register', '-r', 'tsconfig-paths/register', 'src/main.ts']);
    expect(await text(`${url}/check/7`)).to.equal('true');
  });

  it('passes its Jest tests, which cover the code of its tasks', async () => {
    const output = await app.run('test');
    expect(output).to.match(/Tests: +2 passed, 2 total/);
    expect(output).to.match(/is-prime\.ts +\| +100 /);
  });
});
