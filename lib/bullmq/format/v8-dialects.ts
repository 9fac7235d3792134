// V8 has changed format 15 twice without giving it a new number. Node 20 writes an error's cause before its stack,
// which later Nodes can't read, though all of them read the stack first. And Node 24 added `Float16Array`.

/** The tags of integers, and of a reference to an earlier object. */
const ONE_VARINT = 'IU^';
/** The tags of constants, floats and dates, with how many bytes follow each. */
const BYTES: Record<string, number> = { _: 0, '0': 0, T: 0, F: 0, '-': 0, x: 0, y: 0, N: 8, D: 8, n: 8 };

/** For each tag that opens a list of values: its varints, the tag that closes it, and the varints of that. */
const LISTS: Record<string, [varints: number, closer: string, closerVarints: number]> = {
  o: [0, '{', 1],
  A: [1, '$', 2],
  a: [1, '@', 2],
  ';': [0, ':', 1],
  "'": [0, ',', 1],
};

const HEADER_BYTES = 2;
const FLOAT16_ARRAY = 'h';

/** Goes through V8's serialization of a value, and makes none of it. Throws at what it does not know. */
class Scanner {
  hasFloat16Array = false;
  #position = HEADER_BYTES;
  /** The bytes up to `#cutAt`, in their new order. */
  readonly #pieces: Buffer[] = [];
  #cutAt = 0;

  constructor(private readonly bytes: Buffer) {}

  /** The same bytes, with each error's stack before its cause. */
  reordered(): Buffer {
    this.#value();
    return Buffer.concat([...this.#pieces, this.#cut()]);
  }

  #cut(): Buffer {
    const piece = this.bytes.subarray(this.#cutAt, this.#position);
    this.#cutAt = this.#position;
    return piece;
  }

  #peek(): string {
    return String.fromCharCode(this.bytes.readUInt8(this.#position));
  }

  #tag(): string {
    const tag = this.#peek();
    this.#position++;
    return tag;
  }

  #varint(): number {
    let number = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.bytes.readUInt8(this.#position);
      this.#position++;
      number += (byte & 127) * weight;
      if (byte < 128) return number;
    }
  }

  #skipVarints(count: number): void {
    for (let left = count; left > 0; left--) this.#varint();
  }

  #skip(length: number): void {
    this.#position += length;
  }

  #value(): void {
    while (this.#peek() === '\0') this.#skip(1);
    const tag = this.#tag();
    if (Object.hasOwn(LISTS, tag)) {
      const [varints, closer, closerVarints] = LISTS[tag];
      this.#skipVarints(varints);
      while (this.#peek() !== closer) this.#value();
      this.#skip(1);
      this.#skipVarints(closerVarints);
    } else if (ONE_VARINT.includes(tag)) this.#skipVarints(1);
    else if (Object.hasOwn(BYTES, tag)) this.#skip(BYTES[tag]);
    else this.#other(tag);
    // A view comes straight after its buffer, or after a reference to that.
    if ('B~^'.includes(tag) && this.#peek() === 'V') this.#view();
  }

  #other(tag: string): void {
    switch (tag) {
      case '"': // Latin-1
      case 'c': // UTF-16
      case 'S': // UTF-8
      case 'B': // ArrayBuffer
        return this.#skip(this.#varint());
      case '~': {
        // A resizable ArrayBuffer has its greatest length too.
        const length = this.#varint();
        this.#skipVarints(1);
        return this.#skip(length);
      }
      case 'Z': // A bigint, whose lowest bit is its sign
      case 'z': // and one in a box
        return this.#skip(Math.floor(this.#varint() / 2));
      case 's': // A string in a box
        return this.#value();
      case 'R': // RegExp
        this.#value();
        return this.#skipVarints(1);
      case 'r':
        return this.#error();
      default:
        throw new Error(`unknown tag ${tag}`);
    }
  }

  #view(): void {
    this.#skip(1);
    if (this.#tag() === FLOAT16_ARRAY) this.hasFloat16Array = true;
    this.#skipVarints(3);
  }

  /** An error's parts are its class, its message (m), its stack (s) and its cause (c). A stack is only text, so it can move. */
  #error(): void {
    let placeForStack: number | undefined;
    while (this.#peek() !== '.') {
      const part = this.#peek();
      if (part === 'c' || part === 's') this.#pieces.push(this.#cut());
      if (part === 'c') {
        placeForStack = this.#pieces.length;
        this.#pieces.push(Buffer.alloc(0));
      }
      this.#skip(1);
      if ('msc'.includes(part)) this.#value();
      if (part === 's' && placeForStack !== undefined) this.#pieces[placeForStack] = this.#cut();
    }
    this.#skip(1);
  }
}

/** For bytes that this Node could not read. Gives them in a form that it may, or throws what it lacks. */
export function adaptToThisNode(bytes: Buffer): Buffer {
  const scanner = new Scanner(bytes);
  let adapted: Buffer;
  try {
    adapted = scanner.reordered();
  } catch {
    return bytes;
  }
  if (scanner.hasFloat16Array && !('Float16Array' in globalThis))
    throw new Error(`it holds a Float16Array, which Node ${process.versions.node} lacks where it arrives`);
  return adapted;
}
