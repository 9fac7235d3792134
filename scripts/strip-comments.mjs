import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/** esbuild keeps the comments on the members of classes and objects. */
const DOC_COMMENT = /^ *\/\*\*(?:(?!\*\/)[^])*\*\/\n/gm;

/** Takes a third off the ES modules. Unlike tsc's `removeComments`, it keeps the comments that bundlers read. */
export async function stripComments() {
  const modules = readdirSync('dist-esm', { recursive: true }).filter(file => file.endsWith('.js'));
  const { outputFiles } = await build({
    entryPoints: modules.map(file => join('dist-esm', file)),
    // For browsers, esbuild would follow the manifest's `browser` field, and write a page's entry over Node's.
    platform: 'neutral',
    // With the project's settings, it would start each module with a needless "use strict".
    tsconfigRaw: {},
    outdir: 'dist-esm',
    allowOverwrite: true,
    write: false,
    logLevel: 'warning',
  });
  for (const { path, text } of outputFiles) writeFileSync(path, text.replace(DOC_COMMENT, ''));
}
