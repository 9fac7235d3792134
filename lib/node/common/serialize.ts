// V8's own form of structured cloning as bytes, for values that leave this process.
import { deserialize as fromBytes, Deserializer, serialize as toBytes, Serializer } from 'node:v8';
import { platform } from '../../platform/platform.js';
import { baseOf, HOST } from '../../values/classes.js';
import { tagOf } from '../../values/kinds.js';
import { CLASS_NAME } from '../../values/marks.js';
import { Survey } from '../../values/survey.js';
import { IS_BUN } from './runtime.js';
import { refuseIfSurelyOver, TooLarge, type SizeLimit } from './size-limit.js';
import { withArticle } from '../../values/article.js';

const mustStay = (object: object): Error =>
  new Error(`${withArticle(object.constructor.name)} can't leave this process`);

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

/** Any class can have a host object's tag, but the real one is named after it. */
const descendsFrom = (object: object | null, name: string): boolean =>
  object !== null &&
  (object.constructor?.name === name || descendsFrom(Object.getPrototypeOf(object) as object | null, name));

/** Throws for what V8's serializer would deliver empty, or as a copy that shares nothing, rather than refuse. */
function refuseHostObject(object: object): void {
  const tag = tagOf(object);
  if (CLASS_NAME in object || baseOf(object) === 'SharedArrayBuffer') throw sharedMustStay();
  if (tag.startsWith('WebAssembly.')) throw new Error(`a ${tag} can't leave this process`);
  if ((HOST_OBJECT.test(tag) && descendsFrom(object, tag)) || baseOf(object) === HOST) throw mustStay(object);
  // Whatever a thread would refuse.
  platform.clone(object);
}

/** Throws for a value that can't leave this process whole. */
export function serializeWhole(value: unknown, limit: SizeLimit): Buffer {
  const survey = new Survey(value, { copies: true, plain: true });
  survey.opaque.forEach(refuseHostObject);
  if (survey.bytes > limit.bytes) refuseIfSurelyOver(value, limit);
  const bytes = serialize(value);
  if (bytes.length > limit.bytes) throw new TooLarge(limit);
  return bytes;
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
