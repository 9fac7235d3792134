import { expect } from 'chai';
import { collect, Gate, until } from '../support';
import type { Kind } from './tasks';

const QUEUED = { status: 'queued' };
const running = (progress?: unknown) => ({ status: 'running', progress });

/** Subscribes to a task's states, and gives the list that they are added to. */
function follow(task: any) {
  const states: any[] = [];
  const subscription = task.state$.subscribe((state: unknown) => states.push(state));
  return { states, subscription };
}

const statusesOf = async (task: any) => (await collect<any>(task.state$)).map(state => state.status);

/** What `state$` promises, wherever its task runs. */
export function stateGuarantees(kind: Kind) {
  const gate = () => new Gate(kind.shared);
  const onWorker = kind.cooperative ? () => {} : it;
  const onPoolWorker = kind.actor ? () => {} : onWorker;

  describe('State', () => {
    it('is queued inside subscribe, running with each progress value, and then done', async () => {
      const { states, subscription } = follow((await kind.open()).report([0, undefined, 'last'], 'result'));
      expect(states).to.deep.equal([QUEUED]);
      await until(() => subscription.closed);
      const done = { status: 'done', progress: 'last', result: 'result' };
      expect(states).to.deep.equal([
        QUEUED,
        running(),
        running(0),
        running(undefined),
        running('last'),
        done,
      ]);
    });

    onWorker('is running while a task that reports nothing blocks its thread', async () => {
      const held = gate();
      const { states, subscription } = follow((await kind.open()).hold(held.id));
      await until(() => states.length === 2);
      expect(states).to.deep.equal([QUEUED, running()]);
      held.open();
      await until(() => subscription.closed);
    });

    onPoolWorker('stays queued behind a running task, however far ahead it was sent', async () => {
      const { hold, add } = await kind.open();
      const held = gate();
      const first = follow(hold(held.id));
      await held.reached();
      const behind = [1, 2, 3].map(n => follow(add(n, n)));
      await until(() => first.states.length === 2);
      expect(behind.map(({ states }) => states)).to.deep.equal([[QUEUED], [QUEUED], [QUEUED]]);
      held.open();
      await until(() => behind.every(({ subscription }) => subscription.closed));
      expect(behind.map(({ states }) => [states[1], states[2].result])).to.deep.equal(
        [2, 4, 6].map(sum => [running(), sum]),
      );
    });

    for (const ending of ['throw', 'exit', 'crash']) {
      (ending === 'throw' ? it : onWorker)(
        `is failed after a ${ending}, with the latest progress, and completes`,
        async () => {
          const states = await collect<any>((await kind.open()).reportThen(ending, 1, 2).state$);
          const last = states.pop();
          expect(states).to.deep.equal([QUEUED, running(), running(1), running(2)]);
          expect(last).to.include({ status: 'failed', progress: 2 });
          expect(last.error).to.be.instanceOf(Error);
        },
      );
    }

    it('goes from queued to failed if the task never begins', async () => {
      const { add, absent } = await kind.open();
      for (const task of [absent(), add(() => {}), add().with({ signal: AbortSignal.abort() })])
        expect(await statusesOf(task)).to.deep.equal(['queued', 'failed']);
    });

    it('runs the task once for each subscription', async () => {
      const runs = gate();
      const { state$ } = (await kind.open()).mark(runs.id);
      expect(runs.arrivals).to.equal(0);
      await collect(state$);
      await collect(state$);
      expect(runs.arrivals).to.equal(2);
    });

    onPoolWorker('cancels the task when it is unsubscribed', async () => {
      const { hold, mark, add } = await kind.open();
      const [held, runs] = [gate(), gate()];
      const first = hold(held.id).result();
      await held.reached();
      follow(mark(runs.id)).subscription.unsubscribe();
      held.open();
      await Promise.all([first, add(1, 2).result()]);
      expect(runs.arrivals).to.equal(0);
    });

    it('has copied the arguments before it says queued', async () => {
      const list = [1];
      const states: any[] = [];
      await (await kind.open()).echo(list).state$.forEach((state: unknown) => list.push(states.push(state)));
      expect(states.at(-1).result).to.deep.equal([1]);
    });
  });
}
