import type { Parcel, Post } from '../values/parcel.js';
import type { Route } from '../values/survey.js';
import { Flag, type JobMessage, type JobSpec } from './jobs.js';
import type { Link } from './link.js';

const ARGUMENTS: Route = { refusesLive: true };

export const routeOf = ({ flags }: JobSpec, copies?: boolean): Route =>
  copies || flags & Flag.AutoTransfer
    ? { ...ARGUMENTS, copies, moveBuffers: (flags & Flag.AutoTransfer) !== 0 }
    : ARGUMENTS;

/** Gives the way to post a job, once its arguments are in a parcel. */
export const postJob =
  (link: Link, { target, flags, live, key, ref, expiresAt }: JobSpec, job: number): Post =>
  (args: Parcel, moves) =>
    link.post(
      { type: 'job', job, target, flags, live, key, ref, expiresAt, args } satisfies JobMessage,
      moves,
    );
