import { platform } from '../../platform/platform.js';
import { NodeBuffer } from '../kinds.js';
import { allocateBytes } from '../views.js';

/** A buffer, with the views by which values are written to it and read from it. */
export class Memory {
  /** A `Buffer`, where there are such. */
  readonly bytes: Uint8Array;
  readonly view: DataView;

  constructor(readonly buffer: ArrayBufferLike) {
    // First, as it alone refuses what is no buffer. The others would allocate as much as a peer's junk claims.
    this.view = new DataView(buffer);
    this.bytes = NodeBuffer?.from(buffer) ?? new Uint8Array(buffer);
  }
}

const LEAST_BYTES = 1 << 14;
/** A larger spare is freed once this thread has had no use for it for `SPARE_MS`. */
const KEPT_BYTES = 1 << 18;
const SPARE_MS = 1000;

/** Fresh pages cost several times as much as filling them, so a thread keeps the last memory that it had. */
let spare: Memory | undefined;
let usedLately = false;
let watching = false;

/** Private memory of at least this size, to be handed to `giveBack` or to another thread. */
export function borrow(size: number): Memory {
  const kept = spare;
  if (!kept || kept.bytes.length < size) return new Memory(allocateBytes(Math.max(size, LEAST_BYTES)).buffer);
  spare = undefined;
  return kept;
}

export function giveBack(memory: Memory): void {
  const size = memory.bytes.length;
  if (spare && spare.bytes.length >= size) return free(memory);
  if (spare) free(spare);
  spare = memory;
  usedLately = true;
  if (size > KEPT_BYTES && !watching) watchSpare();
}

/** An idle thread collects no garbage, so large memory is not left for that. */
function free({ buffer }: Memory): void {
  if (buffer.byteLength > KEPT_BYTES) platform.detach([buffer as ArrayBuffer]);
}

function watchSpare(): void {
  watching = true;
  usedLately = false;
  const check = (): void => {
    watching = false;
    if (!spare || spare.bytes.length <= KEPT_BYTES) return;
    if (usedLately) return watchSpare();
    free(spare);
    spare = undefined;
  };
  platform.timer(check, SPARE_MS, true);
}
