export * from './tasks.mjs';

export function count(last) {
  for (let n = 1; n <= last; n++) this.progress(n);
}
