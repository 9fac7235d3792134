// Runs in Bun, in Deno or in Node for Windows, bundled. Its argument is a pattern for the titles to run.
import { run } from './runner';
import { ACTOR_GUARANTEES } from '../guarantees/actors';
import { KINDS, onKind } from '../support/everywhere';
import { guarantees } from '../guarantees/tasks';
import { open } from '../support';
import { differences } from './differences';
import { SKIPS } from './skips';
import '../hosts/scripts.spec';
import '../stopping/trees.spec';
import '../sync/recovery.spec';

const runtime = (['bun', 'deno'] as const).find(name => name in process.versions) ?? 'windows';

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

if (runtime !== 'windows') describe('What a runtime does its own way', () => differences(runtime));

void run(new RegExp(process.argv[2]), Object.values(SKIPS[runtime]).flat());
