// A value as versions 1 and 2 of the format hold it: `[value, classed?]`, where `classed` pairs each Buffer in the value
// with 'Buffer'. That list is in V8's serialization, which starts with 255, or after a 0 in a compact form that only
// the first release wrote. In version 3, `classed` also names registered classes, and a third item lists the stand-ins
// for URLs and for what `pack` gave. A value with none of those has the same bytes in versions 2 and 3.
import { deserialize, serializeWhole } from '../../node/common/serialize.js';
import { refuseIfSurelyOver, type SizeLimit } from '../../node/common/size-limit.js';
import { setField } from '../../values/classes.js';
import { packForHost, ParcelKind } from '../../values/parcel.js';
import { restore, type Rewritten } from '../../values/rewrite.js';
import { adaptToThisNode } from './v8-dialects.js';

/** V8's format 16 only widens lengths, so under 4 GiB it is format 15 in all but its header, which older Nodes refuse. */
function asFormat15(bytes: Buffer): Buffer {
  if (bytes[0] === 255 && bytes[1] === 16) bytes[1] = 15;
  return bytes;
}

export interface Stored {
  bytes: Buffer;
  /** Whether it holds a registered class or a URL, and so needs a reader of version 3. */
  hasClasses: boolean;
}

/**
 * Throws for a value that can't cross machines.
 * @param keepsClasses without it, an instance is stored as its fields, and one that has a `pack` is refused
 */
export function store(value: unknown, limit: SizeLimit, keepsClasses: boolean): Stored {
  refuseIfSurelyOver(value, limit);
  const [kind, content] = packForHost(value, { copies: true, plain: !keepsClasses }).parcel;
  const [cloneable, classed, standIns]: Rewritten =
    kind === ParcelKind.Rewritten ? content : [content, [], []];
  const list: unknown[] = [cloneable];
  if (classed.length > 0 || standIns.length > 0) list.push(classed);
  if (standIns.length > 0) list.push(standIns);
  return {
    bytes: asFormat15(serializeWhole(list, limit)),
    hasClasses: standIns.length > 0 || classed.some(([, name]) => name !== 'Buffer'),
  };
}

export const load = (bytes: Buffer): unknown =>
  restore((bytes[0] === 0 ? readCompact(bytes) : readSerialized(bytes)) as Partial<Rewritten>);

function readSerialized(bytes: Buffer): unknown {
  try {
    return deserialize(asFormat15(bytes));
  } catch (cause) {
    if (bytes[0] === 255 && bytes[1] > 16) {
      const newer = `a newer Node wrote it, in V8's format ${bytes[1]}, which Node ${process.versions.node} can't read`;
      throw new Error(newer, { cause });
    }
  }
  const adapted = adaptToThisNode(bytes);
  try {
    return deserialize(adapted);
  } catch (cause) {
    throw new Error('its bytes are malformed', { cause });
  }
}

/** The tags of the compact form. Numbers are little-endian, and a count has 16 bits. */
const enum Tag {
  /** From 0 to 3 they index `CONSTANTS`. */
  Int = 4,
  Float,
  Latin1,
  Utf16,
  Array,
  Object,
  Date,
  /** An index in `VIEWS` as a byte, or the one after for a Buffer; the count of bytes; those */
  View,
}

const CONSTANTS = [undefined, null, false, true];
const VIEWS = [Uint8Array, Uint8ClampedArray, Int32Array, Uint32Array, Float32Array, Float64Array];

function readCompact(bytes: Buffer): unknown {
  const malformed = new Error('its bytes are malformed');
  let position = 1;
  const take = (length: number): Buffer => {
    if (position + length > bytes.length) throw malformed;
    const start = position;
    position += length;
    return bytes.subarray(start, position);
  };
  const count = (): number => take(2).readUInt16LE();
  const read = (): unknown => {
    const tag: Tag = take(1)[0];
    switch (tag) {
      case Tag.Int:
        return take(4).readInt32LE();
      case Tag.Float:
        return take(8).readDoubleLE();
      case Tag.Latin1:
        return take(count()).toString('latin1');
      case Tag.Utf16:
        return take(2 * count()).toString('utf16le');
      case Tag.Array:
        return Array.from({ length: count() }, read);
      case Tag.Object: {
        const object = {};
        for (let left = count(); left > 0; left--) setField(object, read() as string, read());
        return object;
      }
      case Tag.Date:
        return new Date(take(8).readDoubleLE());
      case Tag.View: {
        const type = VIEWS[take(1)[0]];
        const { buffer } = new Uint8Array(take(count()));
        return type ? new type(buffer) : Buffer.from(buffer);
      }
      default:
        if (tag >= CONSTANTS.length) throw malformed;
        return CONSTANTS[tag];
    }
  };
  const value = read();
  if (position !== bytes.length) throw malformed;
  return value;
}
