// Checks of an echo. Pages use them too, so nothing here needs Node.

/** A number that tells the values in rotation apart, and takes the same short time whatever their size. */
export function fingerprint(value) {
  if (typeof value === 'number') return value;
  if (typeof value === 'string') return value.length + 31 * value.charCodeAt(value.length >> 1);
  if (value instanceof Map || value instanceof Set)
    return value.size + fingerprint(value.values().next().value);
  return value.length === undefined ? value.id : value.length + fingerprint(value[value.length - 1]);
}

/** Blind to classes, as structured cloning is: peers deliver a Buffer as a Uint8Array, an instance as an object. */
const kindOf = value => Object.prototype.toString.call(value);

function same(actual, expected, copies) {
  if (typeof expected !== 'object' || expected === null) return Object.is(actual, expected);
  // An object that was referred to twice must still be one object.
  if (copies.has(expected)) return copies.get(expected) === actual;
  copies.set(expected, actual);

  if (kindOf(actual) !== kindOf(expected)) return false;
  if (expected instanceof Date) return actual.getTime() === expected.getTime();
  if (expected instanceof RegExp) return String(actual) === String(expected);
  if (Array.isArray(expected) || ArrayBuffer.isView(expected)) return sameItems(actual, expected, copies);

  const isCollection = expected instanceof Map || expected instanceof Set;
  const keys = isCollection ? value => [...value.keys()] : Object.keys;
  const values = isCollection ? value => [...value.values()] : Object.values;
  return (
    sameItems(keys(actual), keys(expected), copies) && sameItems(values(actual), values(expected), copies)
  );
}

function sameItems(actual, expected, copies) {
  if (actual.length !== expected.length) return false;
  for (let index = 0; index < expected.length; index++) {
    if (!same(actual[index], expected[index], copies)) return false;
  }
  return true;
}

/** Compares every part, which can take longer than the echo did: for use off the clock. */
export function checkWhole(actual, expected) {
  if (!same(actual, expected, new Map())) throw new Error('The value came back changed.');
}
