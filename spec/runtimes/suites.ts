// Runs in Bun or Deno, bundled. Its argument is a pattern for the titles to run.
import { run } from './runner';
import { ACTOR_GUARANTEES } from '../guarantees/actors';
import { KINDS, onKind } from '../support/everywhere';
import { guarantees } from '../guarantees/tasks';
import { open } from '../support';
import { differences } from './differences';
import { SKIPS } from './skips';
import '../hosts/scripts.spec';
import '../sync/recovery.spec';

const runtime = 'bun' in process.versions ? 'bun' : 'deno';

for (const kind of ['on a thread', 'in a process']) {
  const [source, fixed = {}] = KINDS[kind];
  describe(`a task ${kind}`, () =>
    guarantees({
      shared: kind === 'on a thread',
      open: async options => open({ ...options, ...fixed }, source).tasks,
      inProgram: () => `createPool(TASKS, ${JSON.stringify(fixed)}).tasks`,
    }));
  describe(`an actor ${kind}`, () => onKind(kind, ACTOR_GUARANTEES));
}

describe('What a runtime does its own way', () => differences(runtime));

void run(new RegExp(process.argv[2]), Object.values(SKIPS[runtime]).flat());
