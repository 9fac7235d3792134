import { statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Writable } from 'node:stream';
import { MessageChannel, type Worker, type WorkerOptions } from 'node:worker_threads';
import type { Print } from '../../lifecycle/host.js';
import { NODE_WORKER_RULES } from '../../lifecycle/options.js';
import { makeWorker, whenMade } from '../../lifecycle/source.js';
import { shield } from '../../platform/shield.js';
import { observeScript, SCRIPT_RULES, type ScriptEvents, type ScriptHandle } from '../../script/script.js';
import type { ScriptOptions } from '../../script/types.js';
import type { IterableObservable } from '../../task/types.js';
import { array, boolean, having, is, string, validate } from '../../task/validate.js';
import { transfer } from '../../values/marks.js';
import { sendCloneable, Unreadable } from '../../values/parcel.js';
import { describeProgram, isLocation, toUrl } from '../common/boot.js';
import { lendDescriptors } from '../common/descriptors.js';
import { scriptText } from '../common/entry-texts.js';
import { findFile } from '../common/files.js';
import { keepLocks, spendPermitsAtEnd, watchLocks } from '../common/locks.js';
import { OutputWindow } from '../common/output-window.js';
import { portLink } from '../common/port-link.js';
import { IS_DENO } from '../common/runtime.js';
import { passOnReport } from '../common/watch-mode.js';
import { guardCode, guardDataUrl } from '../stop/guard-code.js';
import { startStoppable, type Stoppable } from '../stop/start-thread.js';
import type { ScriptStart } from '../worker/script-entry.js';
import { refuseDeepNesting } from './nesting.js';
import { forward, printer } from './output.js';
import { refuseUnfedStreams, refuseUnkeptLimits } from './refusals.js';
import { newWorker, onThreadExit, spawnThread } from './spawn.js';

const FACTORY_RULES = { ...SCRIPT_RULES, unref: boolean };
const RULES = {
  ...FACTORY_RULES,
  ...NODE_WORKER_RULES,
  transferList: array,
  eval: boolean,
  stdin: having('a Readable', 'pipe'),
};

function startFile(url: string, options: WorkerOptions, print: Print): Worker {
  const file = findFile(url);
  statSync(file);
  passOnReport({ 'watch:require': [file] });
  const worker = spawnThread('script', scriptText, options);
  const { port1, port2 } = new MessageChannel();
  const output = portLink(port1);
  const window = new OutputWindow();
  output.listen(message => {
    const [name, data] = message as Parameters<Print>;
    let drained: Promise<void> | undefined;
    shield(() => {
      drained = print(name, data);
    });
    if (drained) void drained.then(() => window.giveBack(data));
    else window.giveBack(data);
  });
  port1.unref();
  worker.postMessage(
    { file, boot: describeProgram(), output: port2, window: window.memory } satisfies ScriptStart,
    [port2],
  );
  worker.once('exit', () => {
    while (output.pull());
  });
  return worker;
}

function startCode(code: string | URL, options: WorkerOptions, streams: ScriptOptions): Worker {
  const worker = newWorker(code, { ...options, stdout: !!streams.stdout, stderr: !!streams.stderr });
  for (const name of ['stdout', 'stderr'] as const)
    if (streams[name]) worker.once('exit', forward(worker[name], name, printer(streams)));
  return worker;
}

function start(source: string, options: ScriptOptions): Worker {
  const { name, workerData, env, argv, execArgv, resourceLimits, stdin, transferList = [] } = options;
  let worker!: Worker;
  sendCloneable(transfer({}, transferList), (_, moves) => {
    const settings = {
      name,
      workerData,
      env,
      argv,
      execArgv,
      resourceLimits,
      stdin: !!stdin,
      transferList: moves,
    } as WorkerOptions;
    if (options.eval) worker = startCode(guardCode(source), { ...settings, eval: true }, options);
    else if (source.startsWith('data:')) worker = startCode(guardDataUrl(source), settings, options);
    else worker = lendDescriptors(options, () => startFile(source, settings, printer(options)));
  });
  return worker;
}

function attach(thread: Stoppable, events: ScriptEvents, { stdin, unref }: ScriptOptions): ScriptHandle {
  const { worker, stopper } = thread;
  worker.once('online', events.online);
  worker.on('message', events.message);
  worker.on('messageerror', error => events.message(new Unreadable(error)));
  onThreadExit(thread, events.exit);
  const { stdin: input } = worker as { stdin: Writable };
  stdin?.pipe(input as never);
  if (unref) worker.unref();
  const noteCutOff = spendPermitsAtEnd(worker);
  return {
    post: (value, moves) => worker.postMessage(value, moves as never),
    terminate() {
      noteCutOff();
      stdin?.unpipe(input as never);
      // There a script may run on, and nothing shows when it has stopped.
      if (IS_DENO) keepLocks(worker);
      stopper.stop();
    },
  };
}

export function nodeScript<Message>(source: unknown, given?: ScriptOptions): IterableObservable<Message> {
  refuseDeepNesting();
  if (typeof source === 'function') {
    const options = validate(given, FACTORY_RULES);
    return observeScript(options.name ?? 'worker', options, events =>
      whenMade(
        startStoppable(() => watchLocks(() => makeWorker<Worker>(source as () => unknown, 'on'))),
        thread => attach(thread, events, options),
      ),
    );
  }
  const options = validate(given, RULES);
  refuseUnkeptLimits(options, '');
  (options.eval ? string : is('a path, a URL or a function that returns a Worker', isLocation))(
    source,
    'source',
  );
  const script = options.eval ? (source as string) : toUrl(source as string);
  if (options.eval || script.startsWith('data:')) refuseUnfedStreams(options);
  const name =
    options.name ?? (!options.eval && script.startsWith('file:') ? basename(findFile(script)) : 'script');
  return observeScript(name, options, events =>
    attach(
      startStoppable(() => watchLocks(() => start(script, options))),
      events,
      options,
    ),
  );
}
