// `rxthreads/actors`. A browser's worker imports it in order to receive an `Actor`, and with it RxJS.
import { ATTACH_DEFAULTS, Attachment } from '../actor/attachment.js';
import type { PortLike } from '../connection/session.js';
import { state } from '../values/marks.js';
import { sharesMemory } from '../web/common/globals.js';

// The sender sees to the connection's end, so it needs no Web Lock.
state.openActor = port => {
  const shared = sharesMemory();
  const attachment = new Attachment(port as PortLike, ATTACH_DEFAULTS, {}, { shared });
  const greeting = attachment.greeting();
  attachment.link.post(greeting);
  // A SharedWorker or a frame of another origin can't read a message that holds shared memory, and on a new port nor
  // can Firefox at times. Whoever could read the first greeting ignores the second.
  if (shared) attachment.link.post({ ...greeting, cancels: undefined });
  return { actor: attachment.actor, end: () => attachment.lose() };
};
