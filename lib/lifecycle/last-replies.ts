import { platform } from '../platform/platform.js';
import type { Channel, SentJob } from '../transport/protocol/channel.js';
import { Slice } from '../platform/slice.js';

/** How long a dead worker's last posted values may take to arrive. A browser may tell of a death before them. */
const LIMIT_MS = 2000;
const STEP_MS = 10;

/** Delivers what a worker sent before it went, giving the event loop its turns, and then calls back. */
export function readLastReplies(channel: Channel<SentJob>, done: () => void, msLeft = LIMIT_MS): void {
  const slice = new Slice();
  for (slice.begin(); channel.drain(slice);)
    if (!slice.step()) return platform.defer(() => readLastReplies(channel, done, msLeft));
  if (!channel.incomplete || msLeft <= 0) done();
  else platform.timer(() => readLastReplies(channel, done, msLeft - STEP_MS), STEP_MS);
}
