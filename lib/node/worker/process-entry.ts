// Where a pool's child process starts. Tasks run on its main thread.
import { syncBuiltinESMExports } from 'node:module';
import type { Link } from '../../transport/protocol/link.js';
import { openParcel } from '../../values/parcel.js';
import { sealError } from '../../values/sealed-error.js';
import { serve } from '../../worker/server.js';
import { builtIn } from '../common/built-in.js';
import { isControl, type Control } from '../common/control.js';
// Notes the depth before a task can change the variables.
import '../common/depth.js';
import { checkFramable } from '../common/frames.js';
import { useNode } from '../common/platform.js';
import { reportLoadedFiles } from '../common/watch-mode.js';
import { afterPendingWrites } from './pending-writes.js';
import { pipeLink } from './pipe-link.js';
import { nodeSupport } from './worker-host.js';

useNode();
// Node makes these pipes non-blocking. While the pool is not reading, native code would then lose what it writes.
for (const stream of [process.stdout, process.stderr])
  (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);

const pipes = pipeLink();
const tell = (control: Control): void => pipes.post(control);
reportLoadedFiles(report => tell({ control: 'watch', report }));
let listener: (message: unknown) => void;
const link: Link = {
  ...pipes,
  listen(next) {
    listener = next;
  },
};

function crash(error: unknown): never {
  tell({ control: 'crash', error: sealError(error, checkFramable) });
  process.exit(1);
}
// A handler of the user's keeps the process alive, as it would without this one.
process.on('uncaughtException', error => process.listenerCount('uncaughtException') > 1 || crash(error));
// If that handler throws, Node exits at once with code 7, and has no event to say why.
const emit = process.emit.bind(process) as (...args: unknown[]) => never;
process.emit = (...args: unknown[]) => {
  try {
    return emit(...args);
  } catch (error) {
    if (args[0] === 'uncaughtException') crash(error);
    throw error;
  }
};

const prepareExit = (): (() => void) =>
  afterPendingWrites(() => {
    tell({ control: 'stopped' });
    process.exit(0);
  });

pipes.listen(message => {
  if (!isControl(message)) listener(message);
  else if (message.control === 'start') {
    process.title = message.title;
    Object.assign(builtIn('worker_threads'), { workerData: openParcel(message.workerData) });
    syncBuiltinESMExports();
    serve(link, { ...nodeSupport(message.boot), check: checkFramable, prepareExit });
  } else if (message.control === 'snapshot') {
    import('node:v8')
      .then(({ writeHeapSnapshot }) => {
        writeHeapSnapshot(message.path);
      })
      .then(
        () => tell({ control: 'snapshotted' }),
        (error: unknown) => tell({ control: 'snapshotted', error: sealError(error, checkFramable) }),
      );
  }
});
