import { Observable, Subscription } from 'rxjs';
import type { InputMessage } from '../../channel/protocol.js';
import { sendValue } from '../../channel/send.js';
import { shield } from '../../platform.js';
import { notSent } from '../../task/failures.js';
import { asObservable, isStream } from '../../values/kinds.js';
import { flatten } from '../../values/thrown.js';
import { fail } from './cancellation.js';
import { subscribingInput } from './dependencies.js';
import type { Job, JobInputs } from './job.js';

type Event = [index: number, event: InputMessage['event'], value: unknown];

export function hasStreams(args: unknown[]): boolean {
  for (let i = 0; i < args.length; i++) if (isStream(args[i])) return true;
  return false;
}

/** Carries a job's Observable arguments to its thread, and keeps their values until it has started. */
export class InputFeed implements JobInputs {
  sent = 0;
  waitingAfter = -1;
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
      const source = new Observable(subscriber =>
        asObservable(this.#sources[index] as object)!.subscribe(subscriber),
      );
      const observer = {
        next: (value: unknown) => this.#send([index, 'next', value]),
        error: (error: unknown) => this.#send([index, 'error', flatten(error)]),
        complete: () => this.#send([index, 'complete', undefined]),
      };
      subscribingInput(this.job, observer, () => this.#subscription.add(source.subscribe(observer)));
    }
  }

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
    const channel = job.thread?.channel;
    if (this.#backlog || !job.observer || !channel) return;
    try {
      sendValue(channel.link, value, false, (parcel, moves) =>
        channel.command({ type: 'input', index, event, value: parcel }, moves),
      );
      this.sent++;
    } catch (error) {
      fail(job, notSent(job.name, 'arguments', error));
    }
  }
}
