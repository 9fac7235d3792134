import { Deserializer, Serializer } from 'node:v8';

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

/** @param prefix bytes to put first */
export function serialize(value: unknown, prefix?: Uint8Array): Buffer {
  const serializer = new CloneSerializer();
  if (prefix) serializer.writeRawBytes(prefix);
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

export function deserialize(bytes: Uint8Array): unknown {
  const deserializer = new Deserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
