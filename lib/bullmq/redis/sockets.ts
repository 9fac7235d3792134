// What ioredis has no fitting option for. Of any other Redis client, only node-redis's hold on the process is changed.
import type { Socket } from 'node:net';
import { SILENCE_MS } from './connection.js';
import { BEAT_MS } from './mailboxes.js';

/** As much of an ioredis client, or of a Cluster, as is needed here. */
interface Ioredis {
  stream?: Socket;
  commandQueue?: { length: number };
  reconnectTimeout?: NodeJS.Timeout | null;
  connector?: { failoverDetector?: { sentinels?: { client: Ioredis }[] } | null };
  nodes?(): Ioredis[];
  /** The client within BullMQ's adapter for node-redis. */
  raw?: { unref?(): void };
}

/** An upload has no answer until it ends, so each of these that was sent earns one more beat. */
const BYTES_PER_BEAT = 1e6;

/** The sockets of a client's or a server's connections. */
export class Sockets {
  /** How much each had moved when it was last heard from, and for how many beats it has owed an answer since. */
  readonly #heard = new WeakMap<Socket, { read: number; written: number; beats: number }>();

  constructor(private readonly clients: () => unknown[]) {}

  #all(): Ioredis[] {
    return (this.clients() as (Ioredis | undefined)[]).flatMap(client => client?.nodes?.() ?? client ?? []);
  }

  /** Drops those that have gone silent. ioredis reports that, reconnects, and sends again whatever had no answer. */
  beat(): void {
    for (const { stream, commandQueue } of this.#all()) {
      if (!stream || stream.destroyed) continue;
      const { bytesRead: read, bytesWritten: written } = stream;
      const last = this.#heard.get(stream);
      if (last?.read !== read || !commandQueue?.length) {
        // What it has yet to send is not heard of either.
        this.#heard.set(stream, { read, written: written - stream.writableLength, beats: 0 });
      } else {
        last.beats++;
        const allowedBeats = SILENCE_MS / BEAT_MS + Math.floor((written - last.written) / BYTES_PER_BEAT);
        if (last.beats >= allowedBeats)
          stream.destroy(new Error(`no answer in ${(last.beats * BEAT_MS) / 1000} s`));
      }
    }
  }

  /** Lets the process exit, in spite of these and of the ones on which they listen to Sentinels. */
  unref(): void {
    for (const { stream, connector, raw } of this.#all()) {
      raw?.unref?.();
      stream?.unref?.();
      for (const { client } of connector?.failoverDetector?.sentinels ?? []) {
        client.stream?.unref();
        client.reconnectTimeout?.unref();
      }
    }
  }
}
