import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { registerSerializer, Transfer } from 'threads/worker';
import { Money, serializer } from '../fixtures/threads-js/money.cjs';
import { collect, expectCode, failure, fixture, Gate, open, program } from '../support';

const MODULE = fixture('threads-js/module.cjs');

describe('A worker file written for the threads package', () => {
  it('runs the functions of an exposed module', async () => {
    const pool = open({}, MODULE);
    expect(await collect(pool.tasks.add(1, 2))).to.deep.equal([3]);
    expect(await collect(pool.tasks.nothing())).to.deep.equal([undefined]);
    expect((await expectCode(pool.tasks.missing(), 'ERR_TASK_UNKNOWN')).message).to.contain('add, nothing');
  });

  it('runs a function that is exposed late as the task default', async () => {
    expect(await open({}, fixture('threads-js/function.mjs')).run('default', 2).result()).to.equal(4);
  });

  it('streams 0, false, an empty string and null', async () => {
    const values = [0, false, '', null, undefined];
    expect(await collect(open({}, MODULE).tasks.stream(values))).to.deep.equal(values);
  });

  it('has its Observable unsubscribed within grace', async () => {
    const [pool, gate] = [open({ grace: 60_000 }, MODULE), new Gate()];
    await firstValueFrom(pool.tasks.endless(gate.id));
    await pool.tasks.add(1, 2).result();
    expect([gate.arrivals, pool.started()]).to.deep.equal([1, 1]);
  });

  it('moves Transfer() both ways', async () => {
    const [{ moveBack, movedLength }, buffer] = [open({}, MODULE).tasks, new ArrayBuffer(8)];
    expect((await moveBack(Transfer(buffer)).result()).byteLength).to.equal(8);
    expect([buffer.byteLength, await movedLength().result()]).to.deep.equal([0, 0]);
  });

  it('uses registered serializers both ways', async () => {
    registerSerializer(serializer);
    expect((await open({}, MODULE).tasks.double(new Money(21)).result()).cents()).to.equal(42);
  });

  it('keeps the class, code and cause of its errors', async () => {
    const { fail, failStream } = open({}, MODULE).tasks;
    expect(await failure(fail()))
      .to.be.instanceOf(RangeError)
      .and.nested.include({ code: 'E_X', 'cause.message': 'root' });
    expect(await failure(failStream())).to.be.instanceOf(TypeError);
  });

  it('fails its task when it exits or crashes', async () => {
    const { exit, crash } = open({}, MODULE).tasks;
    expect((await expectCode(exit(), 'ERR_TASK_EXITED')).exitCode).to.equal(4);
    expect((await expectCode(crash(), 'ERR_TASK_CRASHED')).cause.message).to.equal('uncaught');
  });

  it('leaves no signal handler, and does not hold the process open', async () => {
    const ran = await program(`
      console.log(await createPool(${JSON.stringify(MODULE)}).tasks.add(1, 2).result(), process.listenerCount('SIGINT'));`);
    expect(ran).to.deep.equal({ code: 0, stdout: '3 0\n', stderr: '' });
  });
});
