// What is stored in Redis. A release must go on reading every earlier version of it.
import { isObject } from '../values/kinds.js';
import { Unreadable } from '../values/parcel.js';
import type { TaskOptions } from '../task/options.js';
import { load, store } from './stored-value.js';

export const VERSION = 1;

/** The most that a task's arguments, one progress value or a result may take, once serialized. */
const MAX_BYTES = 8 * 2 ** 20;

/** A job's data. Its name is the task's. Every version must keep `version` and `client`, so it can be refused. */
export interface Payload {
  version: number;
  /** Whose mailbox the replies go to. */
  client: string;
  args: string;
  options: Pick<TaskOptions, 'name' | 'timeout' | 'grace'>;
}

/** The value of an `error` is a `Thrown`. `end` is a stream's end with no value. */
export type ReplyKind = 'progress' | 'result' | 'end' | 'error';

/** What the value of a reply is called in an error. */
export const subjectOf = (kind: ReplyKind): 'progress' | 'result' | 'thrown' =>
  kind === 'progress' ? kind : kind === 'error' ? 'thrown' : 'result';

/** A job's replies are numbered from 0, as a server that reconnects may send some twice. */
export type Reply = [job: string, index: number, kind: ReplyKind, value: string];

/** To a client: replies, or from itself, jobs that were found to be no more. */
export type ClientMail = { server: string; replies: Reply[] } | { lost: string[] };

/** To a server. A `credit` is the total weight that the subscriber has taken. */
export type ServerMail = { cancel: string } | { job: string; credit: number };

/** The weight of progress that a job may have in Redis or unread: about half a megabyte, plus one value. */
export const WINDOW = 4096;
export const weightOf = (text: string): number => 1 + (text.length >> 7);

const tooLarge = (bytes: number): RangeError =>
  new RangeError(`it takes ${bytes} bytes, and the limit for a remote task is ${MAX_BYTES}`);

/** Throws for a value that can't cross machines. */
export function toText(value: unknown): string {
  const bytes = store(value);
  if (bytes.length > MAX_BYTES) throw tooLarge(bytes.length);
  return bytes.toString('base64');
}

/** Gives an `Unreadable` for anything that `toText` did not make. */
export function fromText(text: string): unknown {
  try {
    const bytes = Buffer.byteLength(text, 'base64');
    if (bytes > MAX_BYTES) throw tooLarge(bytes);
    return load(Buffer.from(text, 'base64'));
  } catch (error) {
    return new Unreadable(error);
  }
}

export const clientOf = (data: unknown): string | undefined =>
  isObject(data) && 'client' in data && typeof data.client === 'string' ? data.client : undefined;

/** Throws, saying why, unless this release can run the job. */
export function readPayload(data: unknown): { args: unknown[]; options: Payload['options'] } {
  const { version, args, options } = (data ?? {}) as Partial<Payload>;
  if (typeof version === 'number' && version > VERSION) {
    throw new Error(
      `its payload has version ${version}, and this server reads up to version ${VERSION}, so upgrade rxthreads here`,
    );
  }
  if (version !== VERSION || !clientOf(data) || typeof args !== 'string' || !isObject(options)) {
    throw new Error('its payload is malformed: jobs must come from connect()');
  }
  const values = fromText(args);
  if (values instanceof Unreadable) throw values.error;
  if (!Array.isArray(values)) throw new Error('its payload is malformed: the arguments are no list');
  return { args: values, options: { name: options.name, timeout: options.timeout, grace: options.grace } };
}
