import type { Carried } from '../../transport/protocol/jobs.js';
import { Fifo } from '../../platform/fifo.js';
import type { JobHandle, TaskObserver } from '../../task/executor.js';
import { notSent } from '../../task/failures.js';
import { TaskError, type TaskErrorCode } from '../../task/task-error.js';
import {
  isLastReply,
  storedWeight,
  subjectOf,
  thrownToText,
  toText,
  WINDOW,
  type StoredKind,
  type StoredReply,
} from '../format/format.js';

/** One job on a server. It passes the task's replies on only as fast as the client takes them. */
export class ServedJob implements TaskObserver {
  /** Resolves when its last reply has been handed on, or it was stopped. */
  readonly done: Promise<void>;
  /** Resolves when it needs its place in BullMQ no more: once it is done, or sooner if it is waiting for its client. */
  readonly placeFreed: Promise<void>;
  hasPlace = true;
  carried: Carried | undefined;
  /** Whether its client reads registered classes in its replies. */
  readsClasses = false;
  handle: JobHandle | undefined;
  over = false;
  /** Whether its subscriber is a loop. */
  holds = false;
  /** How it ended, unless it was cancelled or given back. */
  outcome: 'completed' | 'failed' | undefined;
  /** How long its task ran in its thread, once it has. */
  runTime: number | undefined;
  /** What it failed with, if its pool never started it. */
  unstarted: TaskErrorCode | undefined;
  /** If its pool refuses it with one of these, it is given back. */
  readonly returnOn: TaskErrorCode[] = [];
  /** Asked once, if it fails to load. It is given back if the fault is its pool's and not its own. */
  poolLoads: (() => Promise<boolean>) | undefined;
  /** For how many beats its subscriber has taken nothing. */
  stillBeats = 0;
  running: (() => void) | undefined;
  #toldRunning = false;
  #waiting = new Fifo<[kind: StoredKind, text: string]>();
  #shownWaiting = false;
  #finish!: () => void;
  #free!: () => void;
  #replies = 0;
  #sent = 0;
  #credit = 0;

  constructor(
    readonly id: string,
    readonly client: string,
    readonly name: string,
    private readonly send: (reply: StoredReply) => void,
  ) {
    this.done = new Promise(resolve => {
      this.#finish = resolve;
    });
    this.placeFreed = new Promise(resolve => {
      this.#free = resolve;
    });
  }

  /** Whether its client has been sent a value or an ending. */
  get hasReplied(): boolean {
    return this.#replies > (this.#toldRunning ? 1 : 0);
  }

  /** Has its client told when its task begins. Call it before the task is started. */
  tellRunning(): void {
    this.running = () => {
      this.#toldRunning = true;
      this.#reply('running', undefined);
    };
  }

  get lacksCredit(): boolean {
    return this.#waiting.size > 0;
  }

  /** From now on its pool takes it for a task whose loop has not moved on, as the truth would come too late for each step. */
  showWaiting(): void {
    if (!this.#shownWaiting) this.handle!.handOver?.();
    this.#shownWaiting = true;
  }

  freePlace(): void {
    this.hasPlace = false;
    this.#free();
  }

  ran(_threadId: number, runTime: number): void {
    this.runTime = runTime;
  }

  progress(value: unknown): void {
    this.#reply('progress', value);
  }

  result(value: unknown, silent: boolean): void {
    this.outcome = 'completed';
    this.#reply(silent ? 'end' : 'result', value);
  }

  error(error: unknown): void {
    // A task that ran may have thrown the error of another, which did not.
    if (this.runTime === undefined && error instanceof TaskError && !error.started)
      this.unstarted = error.code;
    if (this.unstarted && this.returnOn.includes(this.unstarted)) return this.giveBack();
    const { poolLoads } = this;
    this.poolLoads = undefined;
    if (poolLoads && this.unstarted === 'ERR_TASK_LOAD_FAILED') {
      void poolLoads().then(loads => (loads ? this.error(error) : this.giveBack()));
      return;
    }
    this.outcome = 'failed';
    this.#reply('error', error);
  }

  /** Cancels its task, and fails it at once, without the replies that lack credit. */
  abort(error: unknown): void {
    this.handle?.unsubscribe();
    this.#waiting = new Fifo();
    this.#credit = Infinity;
    this.error(error);
  }

  /** Ends it unstarted, and tells its client so. */
  giveBack(): void {
    this.#reply('return', undefined);
  }

  #reply(kind: StoredKind, value: unknown): void {
    let text: string;
    try {
      text = kind === 'error' ? thrownToText(value, this.readsClasses) : toText(value, this.readsClasses);
    } catch (error) {
      this.handle?.unsubscribe();
      return this.error(notSent(this.name, subjectOf(kind), error));
    }
    this.#waiting.push([kind, text]);
    this.credit(this.#credit);
  }

  credit(total: number): void {
    if (total > this.#credit) this.stillBeats = 0;
    this.#credit = Math.max(this.#credit, total);
    while (!this.over && this.#waiting.size > 0 && this.#sent - this.#credit < WINDOW) {
      const [kind, text] = this.#waiting.shift();
      this.#sent += storedWeight(text);
      const index = this.#replies;
      this.#replies++;
      this.send([this.id, index, kind, text]);
      if (isLastReply(kind)) this.stop();
    }
    this.handle?.hold(this.#waiting.size > 0);
  }

  stop(): void {
    this.over = true;
    this.handle?.unsubscribe();
    this.#finish();
    this.freePlace();
  }
}
