import { Observable, Subscription } from 'rxjs';
import type { Command } from '../../channel/protocol.js';
import { asObservable, isStream } from '../../values/kinds.js';
import { sendValue } from '../../channel/send.js';
import { flatten } from '../../values/thrown.js';
import { shield } from '../../platform.js';
import { notSent } from '../../task/failures.js';
import type { Job } from './job.js';

type Event = [index: number, event: Extract<Command, { type: 'input' }>['event'], value: unknown];

export function hasStreams(args: unknown[]): boolean {
  for (let i = 0; i < args.length; i++) if (isStream(args[i])) return true;
  return false;
}

/** Carries a job's Observable arguments to its thread, and keeps their values until it has started. */
export class InputFeed {
  readonly #subscription = new Subscription();
  readonly #sources: unknown[];
  #backlog: Event[] | undefined = [];

  constructor(private readonly job: Job) {
    const sources = (this.#sources = job.args);
    job.streams = [...sources.keys()].filter(index => isStream(sources[index]));
    job.args = sources.map((arg, index) => (job.streams!.includes(index) ? undefined : arg));
  }

  subscribe(): void {
    for (const index of this.job.streams!) {
      if (this.#subscription.closed) return;
      this.#subscription.add(
        new Observable(subscriber =>
          asObservable(this.#sources[index] as object)!.subscribe(subscriber),
        ).subscribe({
          next: (value: unknown) => this.#send([index, 'next', value]),
          error: (error: unknown) => this.#send([index, 'error', flatten(error)]),
          complete: () => this.#send([index, 'complete', undefined]),
        }),
      );
    }
  }

  /** Call when the task has started. */
  open(): void {
    const backlog = this.#backlog ?? [];
    this.#backlog = undefined;
    for (const event of backlog) this.#send(event);
  }

  close(): void {
    this.#backlog = undefined;
    shield(() => this.#subscription.unsubscribe());
  }

  #send([index, event, value]: Event): void {
    const { job } = this;
    if (this.#backlog) this.#backlog.push([index, event, value]);
    if (this.#backlog || !job.observer) return;
    try {
      const { channel } = job.thread!;
      sendValue(channel.link, value, false, (parcel, moves) =>
        channel.command({ type: 'input', index, event, value: parcel }, moves),
      );
    } catch (error) {
      job.abort(notSent(job.name, 'arguments', error));
    }
  }
}
