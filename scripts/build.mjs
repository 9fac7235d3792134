// Builds the package. `--source-maps` is for measuring coverage.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { browserField } from './browser-field.mjs';
import { bundleForBrowsers } from './bundle-for-browsers.mjs';
import { bundleForNode } from './bundle-for-node.mjs';
import { keepPublicDeclarations } from './declarations.mjs';
import { stripComments } from './strip-comments.mjs';

const require = createRequire(import.meta.url);
const { exports, sideEffects } = require('../package.json');
const sourceMaps = process.argv.includes('--source-maps');

for (const folder of ['dist', 'dist-esm']) rmSync(folder, { recursive: true, force: true });

// Bundlers get these ES modules as they are, and everything else is made from them.
const tsc = [require.resolve('typescript/bin/tsc'), '-p', 'lib', '--sourceMap', String(sourceMaps)];
execFileSync(process.execPath, tsc, { stdio: 'inherit' });
const esmManifest = { type: 'module', sideEffects, browser: browserField(exports) };
writeFileSync('dist-esm/package.json', JSON.stringify(esmManifest));
if (!sourceMaps) await stripComments();

await Promise.all([bundleForNode({ sourceMaps }), bundleForBrowsers()]);
keepPublicDeclarations();
