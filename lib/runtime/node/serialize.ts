import { Deserializer, Serializer } from 'node:v8';
import { Decoder } from '../../channel/values/decoder.js';
import { Encoder } from '../../channel/values/encoder.js';
import { isObject, tagOf } from '../../channel/values/kinds.js';
import { childrenOf } from '../../channel/values/parcel.js';
import { platform } from '../../platform.js';

// V8's plain serializer is structured cloning as bytes. Node's default one would change how views arrive.
class CloneSerializer extends Serializer {
  _getDataCloneError = Error;

  _getSharedArrayBufferId(): never {
    throw new Error(
      "a SharedArrayBuffer can't leave this process, so neither can anything from rxthreads/sync",
    );
  }

  _writeHostObject(object: object): never {
    throw new Error(`a ${object.constructor.name} can't leave this process`);
  }
}

const HOST_OBJECT = /^(Blob|File|CryptoKey|KeyObject|DOMException|URL|URLSearchParams|\w+Stream)$/;

/** Since Node 22, V8's serializer takes these for ordinary objects, and would deliver them empty. */
function refuseHostObjects(value: unknown, seen: Set<object>): void {
  if (!isObject(value) || ArrayBuffer.isView(value) || platform.isProxy(value) || seen.has(value)) return;
  const plain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  if (!plain && HOST_OBJECT.test(tagOf(value))) throw new Error(`a ${tagOf(value)} can't leave this process`);
  const children = childrenOf(value).filter(isObject);
  if (children.length > 0) seen.add(value);
  for (const child of children) refuseHostObjects(child, seen);
}

/** The first byte of the channel's own encoding. V8's starts with 255. */
const COMPACT = 0;

const scratch = Buffer.from(new ArrayBuffer(1 << 14));
const encoder = new Encoder(scratch.buffer);
const decoder = new Decoder(scratch.buffer);
/** Counts the uses of `scratch`, as a getter in one value may send another. */
let uses = 0;

/**
 * A value as bytes. V8's serializer is slow to start, so it gets only what the compact encoding declines.
 * Both forms are stored in Redis, so both must stay readable.
 *
 * @param margin bytes to leave free at the start
 */
export function serialize(value: unknown, margin = 0): Buffer {
  const use = ++uses;
  scratch[margin] = COMPACT;
  if (encoder.write(value, margin + 1, scratch.length, false) && use === uses)
    return Buffer.from(scratch.subarray(0, encoder.position));
  refuseHostObjects(value, new Set());
  const serializer = new CloneSerializer();
  serializer.writeRawBytes(new Uint8Array(margin));
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

export function deserialize(bytes: Uint8Array): unknown {
  if (bytes[0] !== COMPACT) {
    const deserializer = new Deserializer(bytes);
    deserializer.readHeader();
    return deserializer.readValue();
  }
  uses++;
  scratch.set(bytes);
  decoder.position = 1;
  const value = decoder.read();
  // Bytes that were cut short would otherwise be made up from whatever was decoded before.
  if (decoder.position !== bytes.length) throw new Error('its bytes are malformed');
  return value;
}
