import { actorOf } from '../support';
import { IN_PROGRAM, KINDS } from '../support/everywhere';
import { guarantees } from '../support/guarantees';
import { slow } from '../support/slow';

describe('The guarantees of a task, for an actor', () => {
  for (const [kind, [source, fixed]] of Object.entries(KINDS))
    (kind === 'on a thread' ? describe : slow.describe)(kind, () =>
      guarantees({
        actor: true,
        shared: kind !== 'in a process',
        cooperative: kind === 'on the calling thread',
        open: async options => (await actorOf({ ...options, ...fixed }, source).start()).tasks,
        inProgram: () => `(await require('rxthreads').spawn(${IN_PROGRAM[kind]}).start()).tasks`,
      }),
    );
});
