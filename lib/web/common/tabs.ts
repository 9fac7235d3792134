// How tabs find the one worker that is a shared actor. A `BroadcastChannel` can't carry a port, so a tab knocks on the
// actor's channel with its session's first message, and the two then use a channel of that session's own.
import type { PortLike } from '../../transport/port/session.js';

export type TabChannel = PortLike & {
  postMessage(message: unknown): void;
  onmessage: ((event: { data: unknown }) => void) | null;
};

export const tabChannel = (name: string, session = ''): TabChannel =>
  new BroadcastChannel(`rxthreads:${session}:${name}`) as never;

/** What a worker says on the actor's channel when it begins to serve, for those that knocked too early. */
export const SERVING = 'serving';
