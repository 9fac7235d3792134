import { sendParcel, type Parcel, type Post } from '../values/parcel.js';
import type { Command, Link, Request } from './protocol.js';

/** Hands `post` a value in the form that this link carries exactly. */
export function sendValue(link: Link, value: unknown, moveBuffers: boolean, post: Post): void {
  if (link.encodes) post([value]);
  else sendParcel(value, moveBuffers, post);
}

/** Gives the way to post a request, once its arguments are in a parcel. */
export const postRequest =
  (link: Link, { target, flags, streams }: Request, ticket: number): Post =>
  (args: Parcel, moves) =>
    link.post({ type: 'request', ticket, target, flags, streams, args } satisfies Command, moves);
