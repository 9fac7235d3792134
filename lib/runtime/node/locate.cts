// CommonJS in every build, as only CommonJS has `__dirname`.
import { join } from 'node:path';

/** A compiled file of this package. It is in `dist` even when this code runs from source. */
export const builtPath = (name: string): string => join(__dirname, '../../../dist', `${name}.js`);
