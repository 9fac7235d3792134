import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { npmInstall } from '../support/install';

/** Keeps Bun and Deno from looking for updates, and from reporting anything. */
export const OFFLINE = {
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  BUN_ENABLE_CRASH_REPORTING: '0',
  NO_COLOR: '1',
};

/** The path of something among this folder's packages, which are installed unless they are up to date. */
export function installed(path: string) {
  const lock = readFileSync(join(__dirname, 'package-lock.json'), 'utf8');
  const stamp = join(__dirname, 'node_modules/.installed');
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== lock) {
    npmInstall(['ci'], __dirname, OFFLINE);
    writeFileSync(stamp, lock);
  }
  return join(__dirname, 'node_modules', path);
}
