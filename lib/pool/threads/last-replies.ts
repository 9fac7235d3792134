import { platform } from '../../platform/platform.js';
import type { Channel } from '../../protocol/channel.js';
import { Slice } from '../../scheduling/slice.js';
import type { Job } from '../job/job.js';

/** How long a dead worker's last posted values may take to arrive. A browser may tell of a death before them. */
const PATIENCE_MS = 2000;
const STEP_MS = 10;

/** Delivers what a worker sent before it went, giving the event loop its turns, and then calls back. */
export function readLastReplies(channel: Channel<Job>, done: () => void, patience = PATIENCE_MS): void {
  const slice = new Slice();
  for (slice.begin(); channel.drain(slice);)
    if (!slice.step()) return platform.defer(() => readLastReplies(channel, done, patience));
  if (!channel.incomplete || patience <= 0) done();
  else platform.timer(() => readLastReplies(channel, done, patience - STEP_MS), STEP_MS);
}
