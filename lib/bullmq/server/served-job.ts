import { Fifo } from '../../scheduling/fifo.js';
import type { JobHandle, TaskObserver } from '../../task/executor.js';
import { notSent } from '../../task/failures.js';
import { flatten } from '../../values/thrown.js';
import {
  storedWeight,
  subjectOf,
  toText,
  WINDOW,
  type StoredKind,
  type StoredReply,
} from '../format/format.js';
import { store } from '../format/stored-value.js';

/** One job on a server. It passes the task's replies on only as fast as the client takes them. */
export class ServedJob implements TaskObserver {
  /** Resolves when its last reply has been handed on, or it was stopped. */
  readonly done: Promise<void>;
  handle: JobHandle | undefined;
  over = false;
  readonly #waiting = new Fifo<StoredReply>();
  #finish!: () => void;
  #replies = 0;
  #sent = 0;
  #credit = 0;

  constructor(
    readonly id: string,
    readonly client: string,
    private readonly name: string,
    private readonly send: (reply: StoredReply) => void,
  ) {
    this.done = new Promise(resolve => (this.#finish = resolve));
  }

  progress(value: unknown): void {
    this.#reply('progress', value);
  }

  result(value: unknown, silent: boolean): void {
    this.#reply(silent ? 'end' : 'result', value);
  }

  error(error: unknown): void {
    this.#reply('error', flatten(error, store));
  }

  /** Ends it unstarted, and tells its client so. */
  giveBack(): void {
    this.#reply('return', undefined);
  }

  #reply(kind: StoredKind, value: unknown): void {
    let text: string;
    try {
      text = toText(value);
    } catch (error) {
      this.handle?.unsubscribe();
      return this.error(notSent(this.name, subjectOf(kind), error));
    }
    this.#waiting.push([this.id, this.#replies++, kind, text]);
    this.credit(this.#credit);
  }

  credit(total: number): void {
    this.#credit = Math.max(this.#credit, total);
    while (!this.over && this.#waiting.size > 0 && this.#sent - this.#credit < WINDOW) {
      const reply = this.#waiting.shift();
      this.#sent += storedWeight(reply[3]);
      this.send(reply);
      if (reply[2] !== 'progress') this.stop();
    }
    this.handle?.hold(this.#waiting.size > 0);
  }

  stop(): void {
    this.over = true;
    this.handle?.unsubscribe();
    this.#finish();
  }
}
