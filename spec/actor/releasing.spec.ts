import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { attach, callback, spawn, transfer } from 'rxthreads';
import { ref } from 'rxthreads/worker';
import { expectCode, failure, Gate, open, tick, until } from '../support';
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

describe("A reference's close()", () => {
  for (const hurry of [{ force: true }, { timeout: 5 }])
    it(`with ${Object.keys(hurry)} does not wait for a disposer that never ends`, async () => {
      let isDisposing = false;
      const disposer = callback(() => {
        isDisposing = true;
        return new Promise(() => {});
      });
      const db = await startDb({ args: [disposer] });
      const reference = await db.tasks.prepareWithDisposer().result();
      const closed = reference.close();
      await until(() => isDisposing);
      await Promise.all([closed, reference.close(hurry)]);
    });

  it('makes later calls say that it was the reference that was closed, and not its actor', async () => {
    const statement = await (await startDb()).tasks.prepare('statement').result();
    await statement.close();
    expect((await expectCode(statement.tasks.name(), STOPPED)).message).to.contain('was a reference');
  });

  for (const order of ['before', 'after'])
    it(`tells how its disposal went, though it is called just ${order} that of its connection`, async () => {
      const [db, { port1, port2 }] = [await startDb(), new MessageChannel()];
      await db.tasks.serve(transfer(port1)).result();
      const guest: any = await attach(() => port2).start();
      const reference = await guest.tasks.prepareUndisposable().result();
      if (order === 'after') guest.close();
      const failing = failure(reference.close());
      await guest.close();
      expect((await failing).message).to.equal('undisposable');
    });
});

describe("An actor's close()", () => {
  it('waits for the disposal of a reference that a task left behind as it ended', async () => {
    const seen: string[] = [];
    const note = callback(async (event: string) => {
      if (event === 'disposing') await until(() => seen.includes('closing')).then(() => tick(20));
      seen.push(event);
    });
    const db = await startDb({ args: [note] });
    await open({}, REACHED).tasks.forgetResult(db, 'prepareWithDisposer').result();
    seen.push('closing');
    await db.close();
    expect(seen).to.deep.equal(['closing', 'disposing', 'Db disposed']);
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
