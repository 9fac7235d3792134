// What `transfer()` and `autoTransfer` move.
import { platform } from '../platform/platform.js';
import { isArrayBuffer, isOrdinary } from './classes.js';
import { childrenOf } from './graph.js';
import { isObject, tagOf } from './kinds.js';
import { registered } from './marks.js';
import { partsOf } from './views.js';
import { withArticle } from './article.js';

/** Something was moved before, or is a stream that was read before. */
export class DetachedError extends Error {
  // Set by hand, as an error is restored by name and a minifier renames classes.
  static override readonly name = 'DetachedError';
}

/** Node takes quadratic time over a transfer list. Buffers beyond this many are copied, and then detached. */
const MAX_LISTED = 1024;

const movedPorts = /* @__PURE__ */ new WeakSet<object>();

const MOVABLE =
  /^(MessagePort|FileHandle|OffscreenCanvas|ImageBitmap|(Readable|Writable|Transform|WebTransport\w+)Stream|VideoFrame|AudioData|MediaSourceHandle|MediaStreamTrack|MIDIAccess|RTCDataChannel)$/;

/** Whether it is one of the transferable things that are no buffer. Node's have no tag. */
export const isMovable = (value: object): boolean =>
  MOVABLE.test(tagOf(value)) ||
  (MOVABLE.test((value.constructor as { name?: string } | undefined)?.name ?? '') && !isOrdinary(value));

export function checkAttached<T extends ArrayBufferLike>(buffer: T): T {
  try {
    if (buffer.byteLength === 0) new Uint8Array(buffer);
    return buffer;
  } catch {
    throw new DetachedError('An ArrayBuffer is detached.');
  }
}

export function addMove(moves: Set<object>, item: object): void {
  if (isArrayBuffer(item)) checkAttached(item);
  else if (movedPorts.has(item))
    throw new DetachedError(`${withArticle(item.constructor.name).replace('a', 'A')} was moved before.`);
  moves.add(item);
}

/** Adds everything movable that `root` holds, but no buffer of which it shows only a part. */
export function addMovesIn(moves: Set<object>, root: object): void {
  // A Set's iterator reaches what is added on the way.
  const found = new Set([root]);
  for (const value of found) {
    if (platform.isProxy(value)) continue;
    if (ArrayBuffer.isView(value)) {
      const { buffer, byteLength } = partsOf(value);
      if (byteLength === checkAttached(buffer).byteLength && isArrayBuffer(buffer)) moves.add(buffer);
    } else if (isArrayBuffer(value) || isMovable(value)) addMove(moves, value);
    else {
      const fields = registered.has(Object.getPrototypeOf(value) as object) ? Object.values(value) : [];
      for (const children of [childrenOf(value), fields])
        for (const child of children) if (isObject(child)) found.add(child);
    }
  }
}

const WASM_PAGE = 1 << 16;

/** Higher for a buffer that is likelier to be WebAssembly's memory, which has whole pages and is seldom the smallest. */
const suspicionOf = ({ byteLength }: ArrayBuffer): number => (byteLength % WASM_PAGE === 0 ? byteLength : 0);

/** Asks the host, which checks a transfer list before it reads the value. The getter ends the clone before anything has moved. */
function mayBeListed(buffer: ArrayBuffer): boolean {
  const reached = new Error();
  const probe = {
    get field(): never {
      throw reached;
    },
  };
  try {
    platform.clone(probe, [buffer]);
    return true;
  } catch (error) {
    return error === reached;
  }
}

/** Calls `post` with a transfer list, and leaves all of `moves` moved. */
export function postMoving(moves: Set<object>, post: (list: object[]) => void): void {
  const buffers: ArrayBuffer[] = [];
  const ports: object[] = [];
  for (const item of moves) (isArrayBuffer(item) ? buffers : ports).push(item);
  const unlisted = buffers.splice(MAX_LISTED);
  // Chromium detaches the buffers that come before one that it refuses, and their bytes are lost.
  buffers.sort((a, b) => suspicionOf(b) - suspicionOf(a));
  try {
    post([...ports, ...buffers]);
  } catch (error) {
    // A buffer may be untransferable, as WebAssembly's are. Those are copied.
    if (buffers.length === 0) throw error;
    buffers.forEach(checkAttached);
    const movable = buffers.filter(mayBeListed);
    if (movable.length < buffers.length) post([...ports, ...movable]);
    else {
      // A browser may find out only after it has read the value. Then all are copied, and detached as far as they allow.
      post(ports);
      unlisted.push(...buffers);
    }
  }
  for (const port of ports) movedPorts.add(port);
  for (let i = 0; i < unlisted.length; i += 128) platform.detach(unlisted.slice(i, i + 128));
}
