import { pack } from '../values/encode.js';
import type { Packed, Route } from '../values/packed.js';
import { AS_COPY, BY_PORT, type Parcel, type Post } from '../values/parcel.js';
import { Flag, type JobMessage, type JobSpec } from './jobs.js';
import type { Link } from './link.js';

const ARGUMENTS: Route = { ...BY_PORT, refusesLive: true };

/** For what a link that encodes its own messages sends to a worker. */
export const TO_WORKER: Route = { ...AS_COPY, refusesLive: true };

/** Readies an encoded value for a link, which may be one that moves nothing. */
export function fitTo(link: Pick<Link, 'encodes'>, packed: Packed): Packed {
  if (link.encodes) packed.extras?.moves.clear();
  return packed;
}

export const packArguments = ({ args, flags }: JobSpec): Packed =>
  pack(args, ARGUMENTS, (flags & Flag.AutoTransfer) !== 0);

/** Gives the way to post a job, once its arguments are in a parcel. */
export const postJob =
  (link: Link, { target, flags, live, expiresAt }: JobSpec, job: number): Post =>
  (args: Parcel, moves) =>
    link.post({ type: 'job', job, target, flags, live, expiresAt, args } satisfies JobMessage, moves);
