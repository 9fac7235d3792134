import { expect } from 'chai';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Observable } from 'rxjs';
import { transfer } from 'rxthreads';
import { expectCode, failure, folder, open } from '../support';

describe('A pool does not hang', () => {
  it('on an argument that throws when it is looked at or subscribed to', async () => {
    const pool = open();
    const strict = new Proxy({}, { get: () => expect.fail('no such property') });
    await expectCode(pool.tasks.echo(strict), 'ERR_TASK_NOT_CLONEABLE');
    const broken = { '@@observable': () => ({ subscribe: () => expect.fail('broken') }) };
    expect((await failure(pool.tasks.runningSum(broken))).message).to.equal('broken');
    await pool.tasks.runningSum(new Observable(subscriber => subscriber.complete())).result();
    await pool.close();
  });

  const spinWith = (pool: any, get: () => unknown) =>
    pool.run(
      () => {
        for (;;);
      },
      Object.defineProperty({}, 'n', { get, enumerable: true }),
    );

  it('on a task that a getter in its own argument aborts', async () => {
    const [pool, controller] = [open(), new AbortController()];
    const task = spinWith(pool, () => controller.abort()).with({ signal: controller.signal });
    await expectCode(task, 'ERR_TASK_ABORTED');
    expect(await pool.tasks.add(1, 2).result()).to.equal(3);
  });

  it('on a task whose argument has a getter that closes it', async () => {
    const pool = open();
    await expectCode(
      spinWith(pool, () => void pool.close({ force: true })),
      'ERR_POOL_CLOSED',
    );
  });

  it('nor fails on a FileHandle beside a pooled Buffer', async () => {
    const handle = await openFile(join(folder({ a: 'text' }), 'a'));
    expect(await open().tasks.readHandle(transfer(handle), Buffer.from('hi')).result()).to.equal('text');
  });
});
