import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { spawn } from 'rxthreads';
import { ref } from 'rxthreads/worker';
import { expectCode, Gate, open } from '../support';
import { logOf, REACHED, startDb, STOPPED, untilLogged } from './support';

describe('A reference is disposed', () => {
  it('while its actor drains, so that a call which waits for that can end', async () => {
    const db = await startDb();
    const transaction = await db.tasks.prepare('transaction').result();
    const waiting = db.tasks.awaitNote('transaction disposed').result();
    const closed = db.close();
    await expectCode(transaction.tasks.name(), STOPPED);
    await transaction.close();
    expect(await waiting).to.deep.equal(['transaction disposed']);
    await closed;
  });

  it('though carry.capture would throw', async () => {
    let inRequest = true;
    const capture = () => inRequest || expect.fail('outside a request');
    const db = await startDb({ carry: { capture, task: 'withCarried' } });
    const statement = await db.tasks.prepare('statement').result();
    inRequest = false;
    await statement.close();
    inRequest = true;
    expect(await logOf(db)).to.deep.equal(['statement disposed']);
  });

  it('if a cancelled call gives it', async () => {
    const db = await startDb();
    await firstValueFrom(db.tasks.prepareTooLate());
    await untilLogged(db, 'yielded disposed');
    expect(await logOf(db)).to.deep.equal(['reported disposed', 'yielded disposed']);
  });

  it("if it is behind something in its value that can't be sent", async () => {
    const db = await startDb();
    await expectCode(db.tasks.prepareAfterBadValue(), 'ERR_TASK_NOT_CLONEABLE');
    await untilLogged(db, 'unreached disposed');
    expect(await logOf(db)).to.deep.equal(['unreached disposed']);
  });

  it('once a queued task that was given it has been cancelled', async () => {
    const [db, pool, gate] = [await startDb(), open({}, REACHED), new Gate()];
    const held = pool.tasks.passGate(gate.id).result();
    const statement = await db.tasks.prepare('statement').result();
    const queued = pool.tasks.call(statement, 'name').subscribe();
    await statement.close();
    expect(await logOf(db)).to.deep.equal([]);
    queued.unsubscribe();
    await untilLogged(db, 'statement disposed');
    gate.open();
    await held;
  });
});

describe('A plain object that gives a reference to itself', () => {
  it('is disposed by its own close, and not by that of the reference', async () => {
    let disposals = 0;
    const object = {
      self() {
        return ref(this);
      },
      [Symbol.dispose]: () => void disposals++,
    };
    const actor: any = await spawn(object).start();
    await (await actor.tasks.self().result()).close();
    expect(disposals).to.equal(0);
    await actor.close();
    expect(disposals).to.equal(1);
  });
});
