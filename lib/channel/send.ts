import { sendParcel, type Parcel, type Post } from '../values/parcel.js';
import type { Command, Link, JobSpec } from './protocol.js';

/** Hands `post` a value in the form that this link carries exactly. */
export function sendValue(link: Link, value: unknown, moveBuffers: boolean, post: Post): void {
  if (link.encodes) post([value]);
  else sendParcel(value, moveBuffers, post);
}

/** Gives the way to post a job, once its arguments are in a parcel. */
export const postJob =
  (link: Link, { target, flags, live }: JobSpec, ticket: number): Post =>
  (args: Parcel, moves) =>
    link.post({ type: 'job', ticket, target, flags, live, args } satisfies Command, moves);
