import { buildSync } from 'esbuild';

/** Bundles a file for Node with all that it imports, and minifies it. */
export function minify(entry: string, outfile: string) {
  buildSync({
    entryPoints: [entry],
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    logLevel: 'error',
  });
  return outfile;
}
