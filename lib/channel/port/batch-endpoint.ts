import { platform } from '../../platform.js';
import type { Taken } from '../endpoint.js';
import { Reply, type BatchMessage } from '../protocol.js';
import { Decoder } from '../values/decoder.js';
import { LEASE_MS, type Cut } from './batch.js';
import { PortEndpoint } from './port-endpoint.js';

/** A task that has not ended after this many microtasks is taken to be waiting for the event loop. */
const MICROTASKS = 16;

/** The worker's end of a port that also carries batches. `batch.ts` has the rules. */
export class BatchEndpoint extends PortEndpoint {
  #batch: { decoder: Decoder; left: number; serial: number; until: number } | undefined;

  batch({ requests, count, serial, until }: BatchMessage): void {
    this.offer(undefined);
    until = Math.min(until, platform.now() + LEASE_MS);
    this.#batch = { decoder: new Decoder(requests), left: count, serial, until };
  }

  override take(): Taken | undefined {
    const batch = this.#batch;
    if (!batch) return super.take();
    batch.left--;
    const { decoder } = batch;
    return { flags: decoder.read(), target: decoder.read(), args: decoder.read() } as Taken;
  }

  suspend(): void {
    const batch = this.#batch;
    if (!batch) return;
    const { left } = batch;
    void (async () => {
      for (let waited = 0; this.#batch === batch && batch.left === left; await Promise.resolve())
        if (++waited > MICROTASKS) this.#cut(true);
    })();
  }

  override send(kind: Reply, value: unknown): void {
    // An open batch has only starts and endings, so the port soon falls quiet.
    if (kind !== Reply.Start) this.#cut(true);
    super.send(kind, value);
  }

  override finish(...ending: Parameters<PortEndpoint['finish']>): void {
    super.finish(...ending);
    const batch = this.#batch;
    const retiring = ending[5];
    if (batch?.left === 0) this.#batch = undefined;
    // The clock is read after the ending is posted, never before.
    else if (batch && (retiring || platform.now() >= batch.until)) this.#cut(false);
  }

  close(): void {
    this.#cut(true);
  }

  #cut(started: boolean): void {
    if (this.#batch) this.link.post({ serial: this.#batch.serial, started } satisfies Cut);
    this.#batch = undefined;
  }
}
