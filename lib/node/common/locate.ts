import { join } from 'node:path';
import { here } from './here.cjs';

/** A compiled file of this package. It is in `dist` even when this code runs from source. */
export const builtPath = (name: string): string => join(here(), '../../../dist', `${name}.js`);
