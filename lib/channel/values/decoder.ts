import { Tag, VIEWS } from './format.js';
import { NodeBuffer } from './kinds.js';

const SHORT = 32;
/** Short strings by a hash of their bytes. Keys and task names recur, and V8 looks up a known string faster. */
const recent = /* @__PURE__ */ new Array<string>(1024).fill('');

/** Reads what an `Encoder` wrote. */
export class Decoder {
  position = 0;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;

  constructor(buffer: ArrayBufferLike) {
    this.#bytes = new Uint8Array(buffer);
    this.#view = new DataView(buffer);
  }

  read(): unknown {
    const tag: Tag = this.#bytes[this.position++];
    switch (tag) {
      case Tag.Int:
        return this.#view.getInt32((this.position += 4) - 4, true);
      case Tag.Float:
        return this.#float();
      case Tag.Latin1:
        return this.#latin1(this.#count());
      case Tag.Array: {
        const items: unknown[] = [];
        for (let left = this.#count(); left > 0; left--) items.push(this.read());
        return items;
      }
      case Tag.Object: {
        const object: Record<string, unknown> = {};
        for (let left = this.#count(); left > 0; left--) object[this.read() as string] = this.read();
        return object;
      }
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Utf16:
        return fromCodes(Array.from({ length: this.#count() }, () => this.#count()));
      case Tag.Date:
        return new Date(this.#float());
      case Tag.View: {
        const type = VIEWS[this.#bytes[this.position++]];
        const length = this.#count();
        const { buffer } = this.#bytes.slice(this.position, (this.position += length));
        return type ? new type(buffer) : NodeBuffer!.from(buffer);
      }
      default:
        throw new Error('its bytes are malformed');
    }
  }

  #count(): number {
    return this.#view.getUint16((this.position += 2) - 2, true);
  }

  #float(): number {
    return this.#view.getFloat64((this.position += 8) - 8, true);
  }

  #latin1(length: number): string {
    const bytes = this.#bytes;
    const start = this.position;
    const end = (this.position += length);
    if (length > SHORT) return fromCodes(bytes.subarray(start, end));

    let hash = length;
    for (let i = start; i < end; i++) hash = (hash * 31 + bytes[i]) & 1023;
    const known = recent[hash];
    let same = known.length === length;
    for (let i = 0; same && i < length; i++) same = known.charCodeAt(i) === bytes[start + i];
    if (same) return known;

    const codes = new Array<number>(length);
    for (let i = 0; i < length; i++) codes[i] = bytes[start + i];
    return (recent[hash] = fromCodes(codes));
  }
}

function fromCodes(codes: ArrayLike<number>): string {
  return String.fromCharCode.apply(null, codes as number[]);
}
