// V8's own form of structured cloning as bytes, for values that leave this process.
import { Deserializer, Serializer } from 'node:v8';
import { platform } from '../../platform.js';
import { baseOf, HOST } from '../../values/classes.js';
import { isObject, tagOf } from '../../values/kinds.js';
import { CLASS_NAME } from '../../values/marks.js';
import type { Extras } from '../../values/packed.js';

const mustStay = (object: object): Error =>
  new Error(`a ${object.constructor.name} can't leave this process`);

// Node's default serializer would change how views arrive.
class CloneSerializer extends Serializer {
  _getDataCloneError = Error;

  _getSharedArrayBufferId(): never {
    throw new Error(
      "a SharedArrayBuffer can't leave this process, so neither can anything from rxthreads/sync",
    );
  }

  _writeHostObject(object: object): never {
    throw mustStay(object);
  }
}

const HOST_OBJECT = /^(Blob|File|CryptoKey|KeyObject|DOMException|URL|URLSearchParams|\w+Stream)$/;

/** Since Node 22, V8's serializer takes Node's own classes for ordinary objects, and would deliver them empty. */
export function refuseHostObjects(extras: Extras | undefined): void {
  for (const item of extras?.aside ?? []) {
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
  const serializer = new CloneSerializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

export function deserialize(bytes: Uint8Array): unknown {
  const deserializer = new Deserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
