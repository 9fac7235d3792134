import { platform, type Resident } from '../platform/platform.js';
import type { Channel, Receiver, SentJob } from '../transport/protocol/channel.js';
import type { Command, Hello, Hook } from '../transport/protocol/commands.js';
import { CreditReturn } from '../transport/protocol/credit.js';
import type { Link } from '../transport/protocol/link.js';
import { ReplyKind, type Notice, type Reply } from '../transport/protocol/replies.js';
import { shield } from '../platform/shield.js';
import { afterWaiting, soon } from '../platform/timers.js';
import { exitedEarly, slowStart, type Exit } from '../task/failures.js';
import { knownErrors } from '../task/known-errors.js';
import { codec } from '../values/parcel.js';
import { openError } from '../values/sealed-error.js';
import type { ExitReason } from './exit-reason.js';
import { HookLinks } from './hook-arguments.js';
import type { Host, WorkerHandle } from './host.js';
import { readLastReplies } from './last-replies.js';
import type { WorkerSettings } from './options.js';
import { Shutdown, TEARDOWN_MS } from './shutdown.js';

/** How long the program's end waits for a worker that it had to terminate, which a native call may hold for good. */
const TERMINATED_MS = 3000;

/**
 *     starting ──▶ running ◀──▶ updating
 *         └───────────┴────────────┴──▶ stopping ──▶ exited
 *
 * `clear` undoes whatever would end the phase. docs/architecture.md lists who ends each, and when.
 */
type Phase =
  | { tag: 'starting'; clear: () => void }
  | { tag: 'running' }
  /** It is running its teardown, which `shutdown` limits, and then a new `setup`. */
  | { tag: 'updating'; shutdown?: Shutdown; clear: () => void }
  /** The first reason wins. Without a `shutdown` it is being terminated, or has died. */
  | { tag: 'stopping'; reason: ExitReason; error?: unknown; shutdown?: Shutdown }
  | { tag: 'exited' };

type LifeSettings = Pick<WorkerSettings, 'startTimeout' | 'stopTimeout' | 'errors'> & { teardown?: unknown };

/** One worker's life, from its start to its exit, as its owner sees it. What its jobs mean is up to the owner. */
export abstract class WorkerLife<J extends SentJob, C extends Channel<J>> implements Receiver<J>, Resident {
  abstract readonly owner: Resident['owner'];
  readonly worker: WorkerHandle;
  readonly channel: C;
  /** How many things there are that may keep it from answering: a full output stream, or a heap snapshot. */
  reasonsForSilence = 0;
  /** Set once the program's end has asked it to stop. */
  endsWithProgram = false;
  protected wasTerminated = false;
  /** After this the program's end neither stops it nor waits for it. */
  readonly #letProgramEnd: () => void;
  readonly #outputCredit: CreditReturn;
  readonly #hooks: HookLinks;
  #phase: Phase;

  /** Throws if the worker can't be started. None of the abstract methods is called before it returns. */
  constructor(
    protected readonly host: Host,
    private readonly limits: LifeSettings,
    hello: Hello,
    openChannel: (link: Link, receiver: never) => C & { memory?: Hello['shared'] },
    moves: Iterable<object> = [],
  ) {
    this.worker = host.start(
      exit => this.#exit(exit),
      exit => this.phase === 'starting' || this.#leave(exit.kind, exit.error),
    );
    const { link } = this.worker;
    const channel = openChannel(link, this as never);
    this.channel = channel;
    codec.cool?.();
    this.#outputCredit = new CreditReturn(channel.creditStep, weight => channel.acknowledge(weight));
    this.#phase = { tag: 'starting', clear: this.#limitStart() };
    this.#letProgramEnd = platform.stopAtEnd(this);
    const hooks = new HookLinks(link, error =>
      this.terminate(this.phase === 'starting' ? 'load-failed' : 'crashed', error),
    );
    this.#hooks = hooks;
    try {
      for (const item of moves) hooks.moves.add(item);
      hooks.post({
        ...hello,
        setup: hello.setup && hooks.connectSetup(hello.setup),
        actor: hooks.connect(hello.actor),
        shared: channel.memory,
      });
    } catch (error) {
      // The worker has started, so it must be counted until it is gone.
      soon(() => this.terminate('load-failed', error));
    }
  }

  abstract reply(job: J, reply: Reply, weight: number): void;
  abstract end(job: J, reply: Reply, startedAt: number, runTime: number): void;
  /** Hears a notice that finds it running, or that makes it so. */
  protected abstract noticed(notice: Notice): void;
  /** It takes no more jobs. */
  protected abstract left(reason: ExitReason, error: unknown): void;
  /** It is gone, and all that it said has been heard. The owner closes its channel. */
  protected abstract exited(exit: Exit, reason: ExitReason, error: unknown): void;

  get id(): number {
    return this.worker.id;
  }

  get phase(): Phase['tag'] {
    return this.#phase.tag;
  }

  get hasLeft(): boolean {
    return this.phase === 'stopping' || this.phase === 'exited';
  }

  /** Every transition. */
  #enter(next: Phase): void {
    const phase = this.#phase;
    this.#phase = next;
    if (phase.tag === 'stopping') phase.shutdown?.clear();
    else if ('clear' in phase) phase.clear();
  }

  #limitStart(): () => void {
    const { startTimeout } = this.limits;
    return afterWaiting(startTimeout, () =>
      this.terminate('load-failed', slowStart(startTimeout, this.worker.link.connected ?? true)),
    );
  }

  protected command(command: Command): void {
    this.worker.link.post(command);
  }

  /** The answer to the ping shows that its event loop has reached the teardown. */
  #askToTearDown(command: Command): void {
    if (this.limits.teardown) this.command({ type: 'ping' });
    this.#hooks.post(command);
  }

  /** Has an idle worker run its teardown and then a new `setup`. One whose teardown fails is replaced instead. */
  update(setup: () => Hook): void {
    const shutdown = new Shutdown(this.limits, error => this.terminate('recycled', error));
    this.#enter({ tag: 'updating', shutdown, clear: () => shutdown.clear() });
    try {
      this.#askToTearDown({ type: 'setup', setup: this.#hooks.connectReplacement(setup()) });
    } catch (error) {
      this.terminate('load-failed', error);
    }
  }

  /** Has an idle worker run its teardown and exit. */
  stop(reason: ExitReason): void {
    const phase = this.#leave(reason);
    if (!phase) return;
    phase.shutdown = new Shutdown(this.limits, error => {
      phase.error ??= error;
      this.terminate(reason);
    });
    if (this.endsWithProgram) phase.shutdown.limitForProgramEnd();
    this.#askToTearDown({ type: 'stop' });
  }

  /** Stops a worker whose jobs have no subscriber left. One that may have begun its `setup` finishes that first. */
  endWithProgram(): void {
    this.endsWithProgram = true;
    this.shutdown?.limitForProgramEnd();
    if (this.hasLeft) return;
    if (this.phase === 'running') this.stop('closed');
    else if (!this.limits.teardown) this.terminate('closed');
    else afterWaiting(TEARDOWN_MS, () => this.#giveUpOnSetup());
  }

  #giveUpOnSetup(): void {
    if (this.hasLeft) return;
    this.terminate('closed', new Error(`The program ended, and setup ran for ${TEARDOWN_MS} ms more.`));
  }

  protected get shutdown(): Shutdown | undefined {
    return 'shutdown' in this.#phase ? this.#phase.shutdown : undefined;
  }

  /** A task can't start until this worker's teardown is over. */
  limitTeardown(): void {
    this.shutdown?.limitTeardown();
  }

  terminate(reason: ExitReason, error?: unknown): void {
    this.#leave(reason, error);
    this.wasTerminated = true;
    if (this.phase !== 'exited') this.worker.terminate();
    if (this.endsWithProgram) afterWaiting(TERMINATED_MS, this.#letProgramEnd);
    else this.#letProgramEnd();
  }

  /** @returns the new phase, unless it had left already */
  #leave(reason: ExitReason, error?: unknown): Extract<Phase, { tag: 'stopping' }> | undefined {
    if (this.hasLeft) return undefined;
    const phase = { tag: 'stopping', reason, error } as const;
    this.#enter(phase);
    this.left(reason, error);
    return phase;
  }

  notice(reply: Reply, weight: number): void {
    if (reply.kind === ReplyKind.Notice && reply.value.type === 'output')
      return this.#print(reply.value, weight);
    this.channel.acknowledge(weight);
    if (reply.kind === ReplyKind.Notice) this.#advance(reply.value);
    else if (reply.kind === ReplyKind.Unreadable)
      this.terminate(this.phase === 'starting' ? 'load-failed' : 'crashed', reply.value.error);
  }

  #advance(notice: Notice): void {
    const phase = this.#phase;
    if (notice.type === 'hook') return this.#hooks.hear(notice.id, notice.report);
    if (notice.type === 'uncaught' || notice.type === 'released') return;
    const error =
      'error' in notice && notice.error
        ? openError(notice.error, knownErrors(this.limits.errors))
        : undefined;
    if (notice.type === 'failed') this.terminate('load-failed', error);
    else if (notice.type === 'progress' && !this.hasLeft) this.#hooks.onProgress?.(notice.value);
    else if (notice.type === 'alive' && 'shutdown' in phase) phase.shutdown?.heard();
    else if (notice.type === 'stopped' && phase.tag === 'updating') {
      this.#hooks.closeReplaced();
      if (notice.error) this.terminate('recycled', error);
      else this.#enter({ tag: 'updating', clear: this.#limitStart() });
    } else if (notice.type === 'stopped' && phase.tag === 'stopping') {
      phase.error = error ?? phase.error;
      if (this.worker.exits) phase.shutdown?.tornDown();
      else this.terminate(phase.reason);
    } else if (!this.hasLeft) {
      if (notice.type === 'ready' || notice.type === 'updated') this.#enter({ tag: 'running' });
      if (this.phase !== 'running') return;
      if (this.endsWithProgram) this.stop('closed');
      else this.noticed(notice);
    }
  }

  /** While the stream is full the worker gets no credit, which holds back a task that prints. */
  #print({ stream, data }: Extract<Notice, { type: 'output' }>, weight: number): void {
    let drained: Promise<void> | undefined;
    shield(() => {
      drained = this.host.output?.(stream, data);
    });
    if (!drained) return this.#outputCredit.add(weight);
    this.reasonsForSilence++;
    void drained.then(() => {
      this.reasonsForSilence--;
      if (this.phase !== 'exited') this.#outputCredit.add(weight);
    });
  }

  #exit(exit: Exit): void {
    // Only a worker that has yet to load is heard first: it may have said why it failed. Any other must take
    // no job that a subscriber starts on hearing its last replies.
    if (this.phase === 'starting') this.channel.drain();
    if (this.phase === 'starting') this.#leave('load-failed', exit.error ?? exitedEarly(exit.code));
    this.#leave(exit.kind, exit.error);
    readLastReplies(this.channel, () => {
      const { reason, error } = this.#phase as Extract<Phase, { tag: 'stopping' }>;
      this.#enter({ tag: 'exited' });
      this.#letProgramEnd();
      this.#hooks.close();
      this.exited(exit, reason, error);
    });
  }
}
