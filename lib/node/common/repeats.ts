import { platform } from '../../platform/platform.js';

/**
 * In a thread, Node may tell twice in a row of one throw.
 * @returns what says whether it has been given this error already, in this turn of the event loop
 */
export function watchForRepeats(): (error: unknown) => boolean {
  const thisTurn = new Set<unknown>();
  return error => {
    if (thisTurn.has(error)) return true;
    thisTurn.add(error);
    platform.defer(() => thisTurn.delete(error));
    return false;
  };
}
