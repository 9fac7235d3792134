import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { callback, supervise } from 'rxthreads';
import { actorOf, afterTest, collect, expectCode, Gate, open, program, tick } from '../support';
import { slow } from '../support/slow';
import { logOf, REACHED, startDb, STOPPED, untilLogged, WHERE } from './support';

describe('A reference', () => {
  for (const [kind, [source, fixed]] of Object.entries(WHERE))
    (kind === 'in a process' ? slow.describe : describe)(kind, () => {
      const start = (options = {}) => startDb({ ...fixed, ...options }, source);

      it('arrives from any depth of progress or a result, and from another reference', async () => {
        const { tasks } = await start();
        const [progress, { list, map }] = await collect<any>(tasks.prepareMany());
        const all = [progress, list[0], map.get(1).deep, await progress.tasks.child().result()];
        const names = await Promise.all(all.map(statement => statement.tasks.name().result()));
        expect(names).to.deep.equal(['progress', 'listed', 'mapped', "progress's child"]);
      });

      it('disposes its object when the last one to it is closed, unless that is the actor', async () => {
        const db = await start();
        const [one, two] = [await db.tasks.prepare('a').result(), await db.tasks.prepare('a').result()];
        await Promise.all([one.close(), one.close(), (await db.tasks.reference().result()).close()]);
        await expectCode(one.tasks.name(), STOPPED);
        expect([await two.tasks.name().result(), await logOf(db)]).to.deep.equal(['a', []]);
        await two.close();
        expect(await logOf(db)).to.deep.equal(['a disposed']);
      });

      it('is released if its reply could not be sent', async () => {
        const db = await start();
        await expectCode(db.tasks.prepareBadly(), 'ERR_TASK_NOT_CLONEABLE');
        await untilLogged(db, 'unsent disposed');
      });

      it('is disposed before its actor, and then fails its calls and closes quietly', async () => {
        const db = await start({ teardown: { task: 'explain' } });
        const statement = await db.tasks.prepare('a').result();
        const error = await db.close().catch(thrown => thrown);
        expect(error.message).to.equal('a disposed, Db disposed');
        await expectCode(statement.tasks.name(), STOPPED);
        await statement.close();
      });
    });

  it('is released at once if it arrives for a call that was cancelled', async () => {
    const [db, gate] = [await startDb(), new Gate()];
    const call = db.tasks.prepareAfter(gate.id).subscribe();
    await gate.reached();
    call.unsubscribe();
    gate.open();
    // The first is answered after the reference has arrived, and so the second is sent after its release.
    await logOf(db);
    await tick();
    await logOf(db);
    expect(await logOf(db)).to.deep.equal(['late disposed']);
  });

  it('lasts as long as a task that was given it, though its sender closes it', async () => {
    const [db, gate] = [await startDb(), new Gate()];
    const statement = await db.tasks.prepare('lent').result();
    const names = open({}, REACHED).tasks.callTwice(statement, 'name', gate.id).result();
    await statement.close();
    await gate.reached();
    expect(await logOf(db)).to.deep.equal([]);
    gate.open();
    expect(await names).to.deep.equal(['lent', 'lent']);
    await untilLogged(db, 'lent disposed');
  });

  it('lets its cancelled calls clean up before it is disposed, unless it is closed by force', async () => {
    const db = await startDb();
    const [orderly, forced] = [await db.tasks.prepare('a').result(), await db.tasks.prepare('b').result()];
    await firstValueFrom(orderly.tasks.cleanUp());
    await orderly.close();
    expect(await logOf(db)).to.deep.equal(['cleaned up', 'a disposed']);
    await firstValueFrom(forced.tasks.hang());
    // Without force it would wait for the call, and so come after the next one.
    await Promise.all([forced.close({ force: true }), firstValueFrom(db.tasks.cleanUp())]);
    expect((await logOf(db))[2]).to.equal('b disposed');
  });

  it("is released when its holder's connection ends, after its cancelled calls have cleaned up", async () => {
    const db = await startDb({ args: [callback(() => {})] });
    const hold = async (given: any) =>
      firstValueFrom((await given.tasks.prepare('a').result()).tasks.cleanUp());
    await open({}, { hold }).tasks.hold(db).result();
    await untilLogged(db, 'a disposed');
    expect(await logOf(db)).to.deep.equal(['cleaned up', 'a disposed']);
  });

  it('is released by garbage collection, but not while its tasks or a call are in reach', async () => {
    const { stdout, stderr } = await program(
      `const db = await require('rxthreads').spawn(${JSON.stringify(REACHED)}, { class: 'Db' }).start();
      const prepare = name => db.tasks.prepare(name).result();
      const kept = await (async () => {
        (await prepare('open')).tasks.hang().subscribe({ error() {} });
        const kept = [(await prepare('tasks')).tasks, (await prepare('call')).tasks.name()];
        await prepare('dropped');
        return kept;
      })();
      let log = [];
      while (log.length === 0) log = (gc(), await db.tasks.log().result());
      console.log(log.join(), await kept[0].name().result(), await kept[1].result(), (await db.tasks.log().result()).length);
      await db.close({ force: true });`,
      ['--expose-gc'],
    );
    expect(stdout + stderr).to.equal('dropped disposed tasks call 1\n');
  });

  it('ends with a supervised actor that dies, and says to ask the next one for another', async () => {
    const db: any = supervise(actorOf({ class: 'Db' }, REACHED));
    afterTest(() => db.close());
    const old = await db.tasks.prepare('old').result();
    await expectCode(db.tasks.crash(), 'ERR_TASK_CRASHED');
    const fresh = await db.tasks.prepare('fresh').result();
    expect(await fresh.tasks.name().result()).to.equal('fresh');
    expect((await expectCode(old.tasks.name(), STOPPED)).message).to.contain('must be asked for again');
  });

  it("is refused in a pool's result", async () => {
    const { message } = await expectCode(open({}, REACHED).tasks.returnRef(), 'ERR_TASK_NOT_CLONEABLE');
    expect(message).to.include("ref() works only in an actor's result or progress");
  });
});
