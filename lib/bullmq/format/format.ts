// What is stored in Redis. A release must go on reading every earlier version of it.
import { TooLarge, type SizeLimit } from '../../node/common/size-limit.js';
import type { Carried } from '../../transport/protocol/jobs.js';
import type { TaskOptions } from '../../task/options.js';
import { isError, isObject } from '../../values/kinds.js';
import { Unreadable } from '../../values/parcel.js';
import { flatten } from '../../values/thrown.js';
import { load, store } from './stored-value.js';

/**
 * The versions have the same fields. From 2 on, a server asks the client before it starts the job. In 3, values keep
 * their registered classes. A server of version 2 would drop those, so a job has version 3 only if it holds one.
 */
export const VERSION = 3;
const VERSION_WITHOUT_CLASSES = 2;

/** The most that a task's arguments, one progress value or a result may take, once serialized. */
const LIMIT: SizeLimit = { bytes: 8 * 2 ** 20, text: 'a remote task, which is 8 MiB' };
/** No field of an error is left out for its size unless it takes more than this. */
const SMALL_FIELD_BYTES = 1 << 12;

/** A job's data. Its name is the task's. Every version must keep `version` and `client`, so it can be refused. */
export interface Payload {
  version: number;
  /** The newest version that its client reads, which its replies may then have. By default it is `version`. */
  reads?: number;
  /** Whose mailbox the replies go to. */
  client: string;
  args: string;
  options: Pick<TaskOptions, 'name' | 'timeout' | 'grace'>;
  /** The function to call around the task, and its stored value. Older servers ignore it. */
  carry?: { task: string; value: string };
  /** Asks for a `running` reply. Older servers ignore it. */
  tellRunning?: true;
}

/**
 * The value of an `error` is a `Thrown`. `end` is a stream's end with no value. The last two are of version 2: `return`
 * says that this server will never start the job, and `ask` asks for an `Answer`. Only a client that asks for it is sent `running`.
 */
export type StoredKind = 'progress' | 'result' | 'end' | 'error' | 'return' | 'ask' | 'running';

export const isLastReply = (kind: StoredKind): boolean => kind !== 'progress' && kind !== 'running';

/** What the value of a reply is called in an error. */
export const subjectOf = (kind: StoredKind): 'progress' | 'result' | 'thrown' =>
  kind === 'progress' ? kind : kind === 'error' ? 'thrown' : 'result';

/**
 * A job's replies are numbered from 0, as Redis may repeat or lose some. An `ask` has the number that the next one will.
 * `delivery` is the server's own number for this one time that Redis gave it the job. A refusal has none, and nor has version 1.
 */
export type StoredReply = [job: string, index: number, kind: StoredKind, value: string, delivery?: number];

export interface ClientMail {
  server: string;
  replies: StoredReply[];
}

/**
 * The number alone means that the client wants no more of it, whether or not it has begun. The long form allows the job to
 * start, and a client only ever gives it to one delivery of a job. `credit` is the total weight that the subscriber has taken.
 * `waitLeft` is what remains of the job's `maxWait`, if it has one. Older servers ignore it and `loop`.
 */
export type Answer =
  | [delivery: number]
  | [
      delivery: number,
      received: number,
      credit: number,
      resend: boolean,
      waitLeft?: number | null,
      loop?: Loop,
    ];

/** What a subscriber that is a `for await` loop is doing. One that is stuck on a value may be awaiting another task. */
export type Loop = 'moving' | 'stuck';

/** What a server says of itself, every beat. It is stored as any value is. */
export interface Announcement {
  tasks: string[];
  running: number;
  capacity: number;
  /** Set while its module is loading, so that it may turn out to have any task. */
  loading?: boolean;
}

/** The first two are of version 1. */
export type ServerMail = { cancel: string } | { job: string; credit: number } | { answers: Answer[] };

/** The weight of progress that a job may have in Redis or unread: about half a megabyte, plus one value. */
export const WINDOW = 4096;
export const storedWeight = (text: string): number => 1 + (text.length >> 7);

/** Throws for a value that can't cross machines. */
export const toText = (value: unknown, keepsClasses = false): string =>
  store(value, LIMIT, keepsClasses).bytes.toString('base64');

/** Like `toText`, for a value in a payload. Gives the oldest version that can hold it too. */
export function toPayloadText(value: unknown): { text: string; version: number } {
  const { bytes, hasClasses } = store(value, LIMIT, true);
  return { text: bytes.toString('base64'), version: hasClasses ? VERSION : VERSION_WITHOUT_CLASSES };
}

/** Like `toText`, for what a task threw. An error that is too large loses its largest fields. */
export function thrownToText(thrown: unknown, keepsClasses: boolean): string {
  for (let bytes = LIMIT.bytes; ; bytes /= 2) {
    const fieldLimit = { ...LIMIT, bytes };
    try {
      return toText(
        flatten(thrown, field => store(field, fieldLimit, keepsClasses)),
        keepsClasses,
      );
    } catch (error) {
      const mayFitWithLess = error instanceof TooLarge && isError(thrown) && bytes > SMALL_FIELD_BYTES;
      if (!mayFitWithLess) throw error;
    }
  }
}

/** Gives an `Unreadable` for anything that `toText` did not make. */
export function fromText(text: string): unknown {
  try {
    if (Buffer.byteLength(text, 'base64') > LIMIT.bytes) throw new TooLarge(LIMIT);
    return load(Buffer.from(text, 'base64'));
  } catch (error) {
    return new Unreadable(error);
  }
}

export const clientOf = (data: unknown): string | undefined =>
  isObject(data) && 'client' in data && typeof data.client === 'string' ? data.client : undefined;

/** The functions that a server needs for a job. */
export function namesIn(task: string, data: unknown): string[] {
  const around = (data as Partial<Payload> | null)?.carry?.task;
  return typeof around === 'string' ? [task, around] : [task];
}

/** The characters that a job's values take. */
export const sizeOf = ({ args, carry }: Pick<Payload, 'args' | 'carry'>): number =>
  args.length + (carry?.value.length ?? 0);

/** Throws, saying why, unless this release can run the job. */
export function readPayload(data: unknown): {
  version: number;
  readsClasses: boolean;
  tellRunning: boolean;
  args: unknown[];
  options: Payload['options'];
  carried: Carried | undefined;
} {
  const { version, reads, args, options, carry, tellRunning } = (data ?? {}) as Partial<Payload>;
  if (typeof version === 'number' && version > VERSION) {
    throw new Error(
      `its payload has version ${version}, and this server reads up to version ${VERSION}, so upgrade rxthreads here`,
    );
  }
  const isKnownVersion = version === 1 || version === 2 || version === 3;
  if (!isKnownVersion || !clientOf(data) || typeof args !== 'string' || !isObject(options)) {
    throw new Error('its payload is malformed: jobs must come from connect()');
  }
  const values = fromText(args);
  if (values instanceof Unreadable) throw values.error;
  if (!Array.isArray(values)) throw new Error('its payload is malformed: the arguments are no list');
  const value = carry && fromText(carry.value);
  if (value instanceof Unreadable) throw value.error;
  return {
    version,
    readsClasses: (reads ?? version) > VERSION_WITHOUT_CLASSES,
    tellRunning: tellRunning === true,
    carried: carry && [String(carry.task), value],
    args: values,
    options: { name: options.name, timeout: options.timeout, grace: options.grace },
  };
}
