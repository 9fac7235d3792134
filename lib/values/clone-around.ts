// Clones a value but for some objects in it, to which the clone points instead.
import { platform } from '../platform/platform.js';
import { baseOf } from './classes.js';
import { Rewriter } from './graph.js';
import { CLASS_NAME } from './marks.js';
import { partsOf } from './views.js';

/** WebKit shares such memory only by `postMessage`. Its `structuredClone` silently makes a private copy. */
export function isSharedMemory(object: object): boolean {
  if (ArrayBuffer.isView(object)) return isSharedMemory(partsOf(object).buffer);
  if (baseOf(object) === 'Memory') return isSharedMemory((object as { buffer: object }).buffer);
  return baseOf(object) === 'SharedArrayBuffer';
}

/** @param moves what to move into the clone */
export function cloneAround<T>(value: T, isLeftOut: (object: object) => boolean, moves: object[] = []): T {
  const originals: object[] = [];
  const gaps: object[] = [];
  const cutter: Rewriter = new Rewriter(object => {
    if (platform.isProxy(object)) return object;
    // A lock is cloned as its fields, among which is its shared memory.
    if (CLASS_NAME in object) return cutter.descend({ ...object });
    if (!isLeftOut(object)) return cutter.descend(object);
    const gap = {};
    originals.push(object);
    gaps.push(gap);
    return gap;
  });
  const [clone, clonedGaps] = platform.clone([cutter.visit(value), gaps], moves) as [T, object[]];
  const originalOf = new Map(clonedGaps.map((gap, index) => [gap, originals[index]]));
  const filler: Rewriter = new Rewriter(object => originalOf.get(object) ?? filler.descend(object), true);
  return filler.visit(clone) as T;
}
