// Node gets CommonJS however it imports, so that there is one copy of each class. Finding and parsing code is most
// of what a start costs, so the modules are joined in a few files, and a pool of threads loads only what it uses.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { build } from 'rolldown';
import { minifyKeepingNames } from './minify.mjs';

const { bin, exports } = createRequire(import.meta.url)('../package.json');

/** The path from `folder` to `file`, as an import has it on any system. */
const pathFrom = (folder, file) => relative(folder, file).replaceAll(sep, '/');

/** A module is named by its path within `dist-esm`, with no extension. */
const nameOf = file => pathFrom('dist-esm', file).replace(/\.c?js$/, '');
const fileOf = name => resolve('dist-esm', `${name}.js`);

const ENTRIES = [
  ...Object.values(exports).flatMap(targets => targets.default ?? []),
  ...Object.values(bin),
].map(file => pathFrom('dist', file).replace(/\.js$/, ''));

const WORKER_ENTRIES = ['thread', 'process', 'script', 'guard'];

/** Each of these holds a whole copy of what it imports, so that a worker starts from one file, and loads no RxJS. */
const STANDALONE = [...WORKER_ENTRIES.map(entry => `node/worker/${entry}-entry`), 'node/worker/serving'];

/** The module with the text of each worker's entry. Only a bundle ever loads it, so both builds share one copy. */
const TEXTS = 'node/common/entry-texts';

/**
 * Modules that are loaded when one of their exports is first called, with the names of those exports. Each is called
 * only from a function of the public API, so nothing is loaded in the middle of a task.
 */
const ON_FIRST_CALL = {
  'node/start/actors': ['attach', 'spawn', 'spawnShared', 'supervise'],
  'node/start/here': ['hostHere'],
  'node/start/processes': ['processHost'],
  'node/start/scripts': ['nodeScript'],
  'node/worker/serving': ['guardRunningThread', 'serveParent', 'servePort'],
};

/** What `rxthreads/worker` and `rxthreads/sync` load in a worker, where the pool's code would be a waste. */
const LIGHT_ENTRIES = ['worker/index', 'sync/index'];

const STAND_IN = '\0stand-in:';
const LATE_LOADING = JSON.stringify(resolve('scripts/late-loading.js'));
const BUILT = 'built:';

const standInForText = entry =>
  `export const ${entry}Text = () => require('${BUILT}../dist-esm/${TEXTS}.js').${entry}Text();`;

/** Puts a stand-in in the place of each module of `ON_FIRST_CALL`. Its `require` is a literal, for tracers to follow. */
const loadOnFirstCall = {
  name: 'load-on-first-call',
  resolveId(path, importer) {
    if (path.startsWith(BUILT)) return { id: path, external: true };
    const name = importer && path.startsWith('.') && nameOf(join(dirname(importer), path));
    return name in ON_FIRST_CALL ? STAND_IN + name : null;
  },
  load(id) {
    if (id === fileOf(TEXTS)) return WORKER_ENTRIES.map(standInForText).join('\n');
    if (!id.startsWith(STAND_IN)) return null;
    const name = id.slice(STAND_IN.length);
    const standIn = exported => `export const ${exported} = (...args) => load().${exported}(...args);`;
    return [
      `import { loadLater } from ${LATE_LOADING};`,
      `const load = loadLater(() => require('${BUILT}${name}.js'));`,
      ...ON_FIRST_CALL[name].map(standIn),
    ].join('\n');
  },
  transform(code, id) {
    if (id !== fileOf('index')) return null;
    return {
      code: `${code}\nimport { loadNowUnderJest } from ${LATE_LOADING};\nloadNowUnderJest();`,
      map: null,
    };
  },
  renderChunk: (code, { fileName }) => ({
    code: code.replace(
      /built:([\w/.-]+)/g,
      (_, file) => `./${pathFrom(join('dist', dirname(fileName)), join('dist', file))}`,
    ),
    map: null,
  }),
};

const readSourceMaps = {
  name: 'read-source-maps',
  load: id =>
    existsSync(`${id}.map`)
      ? { code: readFileSync(id, 'utf8'), map: readFileSync(`${id}.map`, 'utf8') }
      : null,
};

/** Names the file in which a module is shared. The bundler places the modules that the main entry does not load. */
function sharedFileOf(id, graph) {
  const importers = new Set([id]);
  for (const importer of importers)
    for (const next of graph.getModuleInfo(importer).importers) importers.add(next);
  const isLoadedBy = entry => importers.has(fileOf(entry));
  // An entry stays small, as Node reads all of an imported CommonJS file once more to find its exports.
  if (id === fileOf('index') || !isLoadedBy('index')) return null;
  return LIGHT_ENTRIES.some(isLoadedBy) ? 'base' : 'pool';
}

/** Minifying takes a third off the time that a worker spends parsing. */
async function minifyStandalone(name) {
  const file = `dist/${name}.js`;
  writeFileSync(file, await minifyKeepingNames(readFileSync(file, 'utf8'), { module: false }));
}

function writeTexts() {
  const exportText = entry => {
    const text = readFileSync(`dist/node/worker/${entry}-entry.js`, 'utf8');
    return `export const ${entry}Text = () => ${JSON.stringify(text)};\n`;
  };
  writeFileSync(fileOf(TEXTS), WORKER_ENTRIES.map(exportText).join(''));
}

export async function bundleForNode({ sourceMaps }) {
  const bundle = (names, output) =>
    build({
      input: Object.fromEntries(names.map(name => [name, fileOf(name)])),
      platform: 'node',
      external: id => /^(node:|rxjs|bullmq|ioredis|threads)/.test(id),
      plugins: sourceMaps ? [loadOnFirstCall, readSourceMaps] : [loadOnFirstCall],
      preserveEntrySignatures: 'allow-extension',
      output: {
        dir: 'dist',
        format: 'cjs',
        strict: true,
        esModule: true,
        comments: false,
        sourcemap: sourceMaps,
        ...output,
      },
    });

  await Promise.all(STANDALONE.map(name => bundle([name], { codeSplitting: false })));
  if (!sourceMaps) await Promise.all(STANDALONE.map(minifyStandalone));
  writeTexts();

  const later = Object.keys(ON_FIRST_CALL).filter(name => !STANDALONE.includes(name));
  await bundle([...ENTRIES, ...later], {
    chunkFileNames: 'node/shared/[name].js',
    minifyInternalExports: false,
    codeSplitting: {
      includeDependenciesRecursively: false,
      groups: [{ name: sharedFileOf, debugName: 'shared' }],
    },
  });
}
