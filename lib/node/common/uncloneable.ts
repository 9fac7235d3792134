import { syncBuiltinESMExports } from 'node:module';
import { isObject } from '../../values/kinds.js';
import { noteUncloneable } from '../../values/refusals.js';
import { builtIn } from './built-in.js';

let watching = false;

/**
 * Node's mark is a private symbol, which only a clone can detect, and the codec makes no clone. So this notes each
 * object as it is marked. A reference to the function that was taken earlier goes round that.
 */
export function watchUncloneableMarks(): void {
  const threads = builtIn('worker_threads');
  const { markAsUncloneable: mark } = threads as { markAsUncloneable?: (value: unknown) => void };
  if (watching || !mark) return;
  watching = true;
  function markAsUncloneable(value: unknown): void {
    mark!(value);
    if (isObject(value)) noteUncloneable(value);
  }
  if (Reflect.set(threads, 'markAsUncloneable', markAsUncloneable)) syncBuiltinESMExports();
}
