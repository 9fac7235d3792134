// CommonJS in every build, as only CommonJS has `__dirname`.
import { join } from 'node:path';

/** The compiled file that a worker starts from. It is in `dist` even when this code runs from source. */
export const entryPath = (name: string): string =>
  join(__dirname, '../../../dist/runtime/node', `${name}.js`);
