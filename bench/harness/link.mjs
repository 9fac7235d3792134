import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

export const LINKS = fileURLToPath(new URL('../adapters/node_modules', import.meta.url));

/** Lets the adapters import this checkout by its name, and so through its `exports`, as they import the peers. */
export function linkCheckout() {
  const link = join(LINKS, 'rxthreads');
  mkdirSync(LINKS, { recursive: true });
  rmSync(link, { force: true });
  symlinkSync(CHECKOUT, link, 'junction');
}
