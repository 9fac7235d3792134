import * as flat from './flat.mjs';
import * as structured from './structured.mjs';

export const KB = 2 ** 10;
export const MB = 2 ** 20;

export const sizes = [10, 100, KB, 10 * KB, 100 * KB, MB, 10 * MB, 100 * MB];

/** `each` is about how many bytes one of the things that `make` counts takes, as JSON or as raw bytes. */
const shape = (name, title, make, each, largest = 100 * MB) => ({ name, title, make, each, largest });

/** Those made of many objects stop at 10 MB, where an echo already takes a second. Records go on for them. */
export const shapes = [
  shape('ascii', 'ASCII text', flat.asciiText, 1),
  shape('non-latin', 'Non-Latin text', flat.nonLatinText, 2.1),
  shape('strings', 'Array of short strings', flat.shortStrings, 12, 10 * MB),
  shape('floats', 'Array of floats', flat.floats, 18),
  shape('integers', 'Array of integers', flat.integers, 7),
  shape('records', 'Records', structured.records, 226),
  shape('instances', 'Class instances', structured.instances, 83, 10 * MB),
  shape('dictionary', 'Dictionary object', structured.dictionary, 23, 10 * MB),
  shape('map', 'Map', structured.map, 25, 10 * MB),
  shape('set', 'Set', structured.set, 16, 10 * MB),
  shape('tree', 'Syntax tree', structured.tree, 53, 10 * MB),
  shape('rows', 'Rows as arrays', structured.rows, 54, 10 * MB),
  shape('buffer', 'Buffer', flat.buffer, 1),
  shape('float64', 'Float64Array', flat.float64Array, 8),
  shape('buffers', 'Many 16-byte Buffers', flat.smallBuffers, 16, 10 * MB),
  shape('mixed', 'Dates, bigints, references', structured.mixed, 112, 10 * MB),
];

/** A shape skips the sizes that are less than a third of one element. */
export const comesIn = (shape, size) => 3 * size >= shape.each && size <= shape.largest;

export const valueOfSize = (shape, size, random) =>
  shape.make(random, Math.max(1, Math.round(size / shape.each)));
