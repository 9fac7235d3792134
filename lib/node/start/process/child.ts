import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { StringDecoder } from 'node:string_decoder';
import type { Print, WorkerHandle } from '../../../lifecycle/host.js';
import { platform } from '../../../platform/platform.js';
import type { Link } from '../../../transport/protocol/link.js';
import type { Exit } from '../../../task/failures.js';
import { openError } from '../../../values/sealed-error.js';
import { withResolverAdvice } from '../../common/boot.js';
import { isControl, type Control } from '../../common/control.js';
import { COMMANDS_ON_STDIN, Fd, FrameReader, toFrame } from '../../common/frames.js';
import { passOnReport } from '../../common/watch-mode.js';
import { ENDS_WITH_THREAD } from '../../stop/children.js';
import { forward } from '../output.js';
import { own } from '../own.js';
import { asNode } from './env.js';
import { HAS_GROUPS, isRunning, killer } from './kill.js';
import type { Launch } from './launch.js';
import { adopt, disown } from './reaper.js';

/** What V8 prints as it aborts for lack of memory. Nothing else tells that from any other abort. */
const OUT_OF_MEMORY =
  /FATAL ERROR: .*(out of memory|Allocation failed).*|Fatal (JavaScript|process) (invalid size error|out of memory|OOM).*/;

/** What Node prints if the package is in an archive that only its parent can read. */
const ENTRY_MISSING = /Cannot find module '.*process-entry\.js'/;

/** How long the pipes of a dead child may stay open. A process that has outlived it may have inherited them. */
const LINGER_MS = 100;

/**
 * Closes a dead child's pipes, once a whole turn of the event loop has found no more replies to read.
 * @returns what calls that off
 */
function closeOnceQuiet(pipes: Socket[]): () => void {
  const replies = pipes[Fd.Replies];
  let clear: () => void;
  const linger = (): void => {
    const { bytesRead } = replies;
    const closeIfQuiet = (): void => {
      if (replies.bytesRead !== bytesRead) return linger();
      for (const pipe of pipes.slice(1)) pipe.destroy();
    };
    clear = platform.timer(() => platform.defer(closeIfQuiet), LINGER_MS);
  };
  linger();
  return () => clear();
}

/** One child process of a pool. */
export class Child implements WorkerHandle {
  readonly id: number;
  readonly exits = true;
  readonly link: Link = {
    copies: true,
    losesNothing: true,
    post: message => {
      this.#commands?.write(toFrame(message));
    },
    listen: listener => {
      this.#listener = listener;
    },
    pull: () => false,
  };
  readonly #child: ChildProcess;
  readonly #commands: Socket | undefined;
  readonly #snapshots: ((error: unknown) => void)[] = [];
  #listener!: (message: unknown) => void;
  #crash: Omit<Exit, 'code'> | undefined;
  #lastWords = '';
  /** An orderly stop kills nothing that the child has started. */
  #stoppedInOrder = false;

  /** @param start the first frame that it is sent */
  constructor(
    { args, variables, commands, text }: Launch,
    start: Buffer,
    print: Print,
    onExit: (exit: Exit) => void,
  ) {
    const confined = commands === Fd.ConfinedCommands;
    const stdio = [confined ? 'pipe' : 'ignore', 'pipe', 'pipe', 'pipe', 'pipe'] as const;
    const child = spawn(
      process.execPath,
      args,
      own<SpawnOptions>({
        ...ENDS_WITH_THREAD,
        env: own({ ...variables, ...asNode(), [COMMANDS_ON_STDIN]: confined ? '1' : undefined }),
        stdio: [...stdio],
        detached: HAS_GROUPS,
        windowsHide: true,
      }),
    );
    this.#child = child;
    this.id = child.pid ?? -1;
    child.on('error', error => onExit({ kind: 'load-failed', code: 1, error }));
    if (child.pid === undefined) return;

    adopt(child);
    const pipes = child.stdio as unknown as Socket[];
    this.#commands = pipes[commands];
    const reader = new FrameReader();
    pipes[Fd.Replies].on('data', (chunk: Buffer) =>
      reader.read(chunk).forEach(message => this.#hear(message)),
    );
    // Only what bypasses `process.stdout` comes this way: native code, V8, and the child's own children.
    const outputs = [forward(pipes[1], 'stdout', print), forward(pipes[2], 'stderr', print)];
    const decoder = new StringDecoder();
    pipes[2].on('data', (chunk: Buffer) => {
      this.#lastWords = (this.#lastWords + decoder.write(chunk)).slice(-16_384);
    });
    for (const pipe of pipes.slice(confined ? 0 : 1)) pipe.on('error', () => {}).unref();
    child.unref();
    if (text) this.#commands.write(text);
    this.#commands.write(start);

    let clear: (() => void) | undefined;
    child.once('exit', () => {
      if (!this.#stoppedInOrder) killer.sweep(child);
      for (const readRest of outputs) readRest();
      clear = closeOnceQuiet(pipes);
    });
    child.once('close', (code, signal) => {
      clear?.();
      const exit = this.#explain(code, signal);
      disown(this.id, () => onExit(exit));
    });
  }

  #hear(message: unknown): void {
    if (!isControl(message)) this.#listener(message);
    else if (message.control === 'watch') passOnReport(message.report);
    else if (message.control === 'stopped') this.#stoppedInOrder = true;
    else if (message.control === 'crash')
      this.#crash = { kind: 'crashed', error: openError(message.error, []) };
    else if (message.control === 'snapshotted')
      this.#snapshots.shift()!(message.error && openError(message.error, []));
  }

  #explain(code: number | null, signal: NodeJS.Signals | null): Exit {
    const exitCode = code ?? 128 + constants.signals[signal!];
    const fatal = signal !== 'SIGKILL' && exitCode > 128 && OUT_OF_MEMORY.exec(this.#lastWords);
    if (fatal) return { kind: 'out-of-memory', code: exitCode, error: new Error(fatal[0]) };
    const missing = !this.#crash && ENTRY_MISSING.exec(this.#lastWords);
    if (missing)
      return { kind: 'load-failed', code: exitCode, error: withResolverAdvice(new Error(missing[0])) };
    return { kind: 'exited', ...this.#crash, code: exitCode };
  }

  terminate(): void {
    if (!isRunning(this.#child)) return;
    killer.kill(this.#child);
    // Until its last output has been read.
    this.#child.ref();
  }

  snapshot(path: string): Promise<void> {
    this.link.post({ control: 'snapshot', path } satisfies Control);
    return new Promise((resolve, reject) =>
      this.#snapshots.push(error => (error ? reject(error) : resolve())),
    );
  }
}
