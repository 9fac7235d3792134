import { pack, packForHost, sendPacked, type Packed } from '../../values/parcel.js';
import type { Route } from '../../values/survey.js';
import { Flag, seal, type JobMessage, type JobSpec, type OutgoingJob } from './jobs.js';
import type { Link } from './link.js';

const ARGUMENTS: Route = { refusesLive: true };

export const routeOf = ({ flags }: JobSpec, copies?: boolean): Route =>
  copies || flags & Flag.AutoTransfer
    ? { ...ARGUMENTS, copies, moveBuffers: (flags & Flag.AutoTransfer) !== 0 }
    : ARGUMENTS;

export const packEnvelope = (job: OutgoingJob, link: Link): Packed =>
  job.copy?.pack() ?? pack(seal(job), routeOf(job, link.copies));

/**
 * Posts a job whose envelope has been packed. What its live arguments begin with can change until now.
 * @returns whether that moved something of theirs, such as an actor's port
 */
export function postJob(link: Link, spec: OutgoingJob, job: number, packed: Packed): boolean {
  const { target, flags, key, ref, expiresAt } = spec;
  const firsts = spec.live && packForHost(spec.live.firsts, { copies: link.copies });
  const live = firsts && { places: spec.live!.places, firsts: firsts.parcel };
  const ports = [...(firsts?.moves ?? [])];
  const carried = spec.lateCarried;
  // A call that waited for its actor could not know that nothing can be moved there.
  const sendable = link.copies ? { ...packed, moves: undefined } : packed;
  sendPacked(sendable, (envelope, moves = []) => {
    const message: JobMessage = {
      type: 'job',
      job,
      target,
      flags,
      live,
      key,
      ref,
      expiresAt,
      envelope,
      carried,
    };
    link.post(message, [...moves, ...ports]);
  });
  return ports.length > 0;
}
