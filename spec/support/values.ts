import fc from 'fast-check';

const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: false,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
  stringUnit: 'binary',
  maxDepth: 3,
});
const common = fc.oneof(
  fc.jsonValue({ stringUnit: 'binary' }),
  fc.double(),
  fc.date({ noInvalidDate: true }),
);

/** Any value that can be cloned, half of them of the kinds that shared memory carries. */
export const anyValue = fc.oneof(anything, common);
