const withinEsm = path => path.replace('./dist-esm/', './');

/**
 * The `browser` field of `dist-esm/package.json`, which maps each entry to its browser build. It is for Parcel, which by
 * default ignores `exports` and reaches the entries through the package's `alias` field.
 */
export function browserField(exports) {
  const entries = Object.values(exports).filter(entry => entry.browser);
  return Object.fromEntries(entries.map(entry => [withinEsm(entry.module), withinEsm(entry.browser.module)]));
}
