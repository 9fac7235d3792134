import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/**
 * The path of a program that a suite needs. Without it, this skips the suite and says how to install it, or
 * fails where every suite is required to run.
 */
export function requireTool(suite: Mocha.Context, names: string[], advice: string): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = names.flatMap(name => folders.map(folder => join(folder, name))).find(existsSync);
  if (found) return found;
  const message = `These tests need ${names[0]} on the PATH. Install it with: ${advice}`;
  if (process.env.RXTHREADS_REQUIRE_ALL) throw new Error(message);
  console.log(`    ${message}`);
  return suite.skip();
}
