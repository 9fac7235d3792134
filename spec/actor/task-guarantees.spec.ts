import { catchError, NEVER } from 'rxjs';
import { supervise } from 'rxthreads';
import { actorOf, afterTest } from '../support';
import { IN_PROGRAM, KINDS } from '../support/everywhere';
import { guarantees } from '../guarantees/tasks';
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

  slow.describe('that is supervised, and has yet to start', () =>
    guarantees({
      actor: true,
      shared: true,
      cooperative: false,
      async open(options) {
        // Its supervisor is kept from hearing of a death, as these guarantees expect no second actor.
        const actor = supervise(actorOf(options).pipe(catchError(() => NEVER)));
        afterTest(() => actor.close({ force: true }));
        return actor.tasks;
      },
      inProgram: () => "require('rxthreads').supervise(require('rxthreads').spawn(TASKS)).tasks",
    }),
  );
});
