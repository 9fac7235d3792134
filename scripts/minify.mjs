import { minify } from 'rolldown/utils';

/** A private method, or a private field that holds an arrow function, where it is declared in unminified code. */
const PRIVATE_FUNCTION = /^\s*(?:(?:static|async|get|set) )*\*?#(\w+)(?:\(| = (?:async )?\(.*\) =>)/gm;
const DISGUISE = '$private$';

/**
 * Minifies code, but keeps every name that a stack can show. The minifier has no setting by which to keep a private
 * method's, so those pass through it as public ones.
 */
export async function minifyKeepingNames(code, { module }) {
  const kept = new Set(Array.from(code.matchAll(PRIVATE_FUNCTION), ([, name]) => name));
  const disguised = code.replace(/#(\w+)/g, (whole, name) => (kept.has(name) ? DISGUISE + name : whole));
  const options = { module, mangle: { toplevel: true, keepNames: true }, compress: false };
  const minified = await minify(module ? 'code.mjs' : 'code.cjs', disguised, options);
  if (minified.errors.length > 0) throw new Error(minified.errors[0].message);
  return minified.code.replaceAll(DISGUISE, '#');
}
