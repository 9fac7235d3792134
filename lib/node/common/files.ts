import { existsSync, realpathSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** In a confined process, a file that may not be read counts as missing. */
export function exists(path: string): boolean {
  try {
    return existsSync(path);
  } catch {
    return false;
  }
}

/**
 * The file that a URL names. A missing `.js` is looked for as `.ts`, as TypeScript's own imports do, and a missing
 * `.ts` as the `.js` that it was compiled to.
 */
export function findFile(url: string): string {
  const path = fileURLToPath(url);
  const source = path.replace(/\.([cm]?)js$/, '.$1ts');
  const compiled = path.replace(/\.([cm]?)tsx?$/, '.$1js');
  return [path, source, compiled].find(exists) ?? path;
}

/** The URL of the file that `url` leads to, with no symbolic link in it. If there is no such file, it is `url`. */
export function realUrl(url: string): string {
  try {
    return pathToFileURL(realpathSync(findFile(url))).href + new URL(url).search;
  } catch {
    return url;
  }
}
