// V8's own form of structured cloning as bytes, for values that leave this process.
import { deserialize as fromBytes, Deserializer, serialize as toBytes, Serializer } from 'node:v8';
import { platform } from '../../platform/platform.js';
import { baseOf, HOST } from '../../values/classes.js';
import { isObject, tagOf } from '../../values/kinds.js';
import { CLASS_NAME } from '../../values/marks.js';
import type { Extras } from '../../values/packed.js';
import { IS_BUN } from './runtime.js';

const mustStay = (object: object): Error =>
  new Error(`a ${object.constructor.name} can't leave this process`);

const sharedMustStay = (): Error =>
  new Error("a SharedArrayBuffer can't leave this process, so neither can anything from rxthreads/sync");

// Node's default serializer would change how views arrive.
class CloneSerializer extends Serializer {
  _getDataCloneError = Error;

  _getSharedArrayBufferId(): never {
    throw sharedMustStay();
  }

  _writeHostObject(object: object): never {
    throw mustStay(object);
  }
}

const HOST_OBJECT = /^(Blob|File|CryptoKey|KeyObject|DOMException|URL|URLSearchParams|\w+Stream)$/;

const isShared = (item: object): boolean =>
  CLASS_NAME in item || tagOf(ArrayBuffer.isView(item) ? item.buffer : item) === 'SharedArrayBuffer';

/** Since Node 22, V8's serializer takes Node's own classes for ordinary objects, and would deliver them empty. */
export function refuseHostObjects(extras: Extras | undefined): void {
  for (const item of extras?.aside ?? []) {
    // Bun's serializer would deliver a copy, which shares nothing.
    if (IS_BUN && isObject(item) && isShared(item)) throw sharedMustStay();
    if (
      !isObject(item) ||
      platform.isProxy(item) ||
      CLASS_NAME in item ||
      tagOf(item).endsWith('ArrayBuffer')
    )
      continue;
    if (HOST_OBJECT.test(tagOf(item)) || baseOf(Object.getPrototypeOf(item) as object) === HOST)
      throw mustStay(item);
    // Whatever a thread would refuse.
    platform.clone(item);
  }
}

export function serialize(value: unknown): Buffer {
  // Bun has neither class, and its functions are plain structured cloning.
  if (IS_BUN) return toBytes(value);
  const serializer = new CloneSerializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

export function deserialize(bytes: Uint8Array): unknown {
  if (IS_BUN) return fromBytes(bytes);
  const deserializer = new Deserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
