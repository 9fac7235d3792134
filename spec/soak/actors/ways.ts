import { firstValueFrom, NEVER, ReplaySubject } from 'rxjs';
import { attach, createPool, spawn, supervise, transfer } from 'rxthreads';
import { fixture } from '../../support';

export const DESK = fixture('actor-model.cjs');

export interface Reached {
  /** What the scenario calls. */
  actor: any;
  /** Who can stop its thread, if that is another handle. */
  owner?: any;
  restarts?: boolean;
  /** Set if it is in a process, and so can't be given to a task. */
  inProcess?: boolean;
  end?(): Promise<void>;
}

const desk$ = (journal: string, options?: object) =>
  spawn<any>(DESK, { class: 'Desk', args: [journal], ...options });

export const WAYS = {
  spawn: async journal => ({ actor: await desk$(journal).start() }),
  supervise: async journal => ({ actor: supervise(desk$(journal)), restarts: true }),
  'supervise, in a process': async journal => ({
    actor: supervise(desk$(journal, { isolation: 'process' })),
    restarts: true,
    inProcess: true,
  }),
  async attach(journal) {
    const owner: any = await desk$(journal).start();
    const { port1, port2 } = new MessageChannel();
    await owner.tasks.serve(transfer(port1)).result();
    return { actor: await attach(() => port2).start(), owner };
  },
  // The task is on the calling thread, so it can hand over what it was given. Its actor has yet to start.
  async 'an argument'(journal) {
    const owner = supervise(desk$(journal));
    const given = new ReplaySubject();
    const pool: any = createPool({
      hold(actor: unknown) {
        given.next(actor);
        return NEVER;
      },
    });
    pool.tasks.hold(owner).subscribe({ error() {} });
    return { actor: await firstValueFrom(given), owner, end: () => pool.close({ force: true }) };
  },
} satisfies Record<string, (journal: string) => Promise<Reached>>;

export type Way = keyof typeof WAYS;
