import { isMainThread } from 'node:worker_threads';
import { IS_BUN, IS_DENO } from '../common/runtime.js';
import { Guard } from './guard.js';
import { inherit } from './inheritance.js';
import { systemIdOfThisThread } from './process-tree.js';
import { GUARD, type Guarded } from './guarded.js';

/**
 * Makes this thread safe to stop. A repeat, from any copy of this package, gives the same guard.
 * @param late whether the user's code has run already
 */
export function guardThisThread(late: boolean): Guarded {
  const holder = process as { [GUARD]?: Guarded };
  const known = holder[GUARD];
  if (known || isMainThread) return known ?? {};
  const lineage = inherit();
  lineage.own.systemId = systemIdOfThisThread();
  // These lack the hooks. Their threads are terminated at once, and Linux still names their children.
  const guard = IS_BUN || IS_DENO ? undefined : new Guard(lineage, late);
  if (!guard) lineage.own.expectUnseenChildren();
  const value = { guard, ownMemory: lineage.handed ? undefined : lineage.own.memory };
  Object.defineProperty(process, GUARD, { value });
  return value;
}
