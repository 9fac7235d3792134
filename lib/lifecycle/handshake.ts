// How a pool meets a worker that the user's own function has started: the worker's `expose` posts it a port.
import { differentVersions, PROTOCOL_VERSION } from '../transport/protocol/commands.js';
import type { Link } from '../transport/protocol/link.js';

export interface Greeting<Port> {
  rxthreads: Port;
  /** Absent in version 1. */
  version?: number;
  /** The Web Lock that the worker holds for as long as it lives. */
  life?: string;
  /** The words that count a Web Worker's reports of locks. */
  reports?: Int32Array;
  /** The memory by which a thread of Node's is stopped safely, if it was handed none. */
  stopState?: SharedArrayBuffer;
}

export const isGreeting = <Port>(message: unknown): message is Greeting<Port> =>
  Boolean((message as Greeting<Port> | undefined)?.rxthreads);

/** A link that keeps what is posted to it until the worker has greeted the pool. */
export class LateLink implements Link {
  readonly #early: [message: unknown, transfer?: object[]][] = [];
  #link: Link | undefined;
  #listener!: (message: unknown) => void;

  constructor(private readonly fail: (error: unknown) => void) {}

  get connected(): boolean {
    return this.#link !== undefined && this.#link.connected !== false;
  }

  connect(link: Link, version: number | undefined): void {
    if (version !== PROTOCOL_VERSION) return this.fail(differentVersions());
    this.#link = link;
    link.listen(message => this.#listener(message));
    try {
      for (const [message, transfer] of this.#early.splice(0)) link.post(message, transfer);
    } catch (error) {
      this.fail(error);
    }
  }

  post(message: unknown, transfer?: object[]): void {
    if (this.#link) this.#link.post(message, transfer);
    else this.#early.push([message, transfer]);
  }

  listen(listener: (message: unknown) => void): void {
    this.#listener = listener;
  }

  get catchUp(): Link['catchUp'] {
    return this.#link?.catchUp;
  }

  pull(): boolean {
    return this.#link?.pull() ?? false;
  }
}

export const exposedTwice = (): Error =>
  new Error('expose() was called twice. Pass it one object with all of the tasks.');
export const notInWorker = (): Error => new Error('expose() works only in a worker. Call it if (isWorker).');
