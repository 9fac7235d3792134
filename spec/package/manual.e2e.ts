import { expect } from 'chai';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { exec, folder, node, ROOT } from '../support';
import { serveFolder, useChromium } from '../support/browser';
import { project, tarball } from '../support/install';
import { useRedis } from '../support/redis';

const bin = (name: string) => join(ROOT, 'node_modules/.bin', name);
const PAGES = [
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs')).map(name => `docs/${name}`),
].filter(name => name.endsWith('.md'));
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

/** A page's examples as files. One that starts with a file's name in a comment can be imported by that name. */
const examplesOf = (page: string) =>
  [...read(page).matchAll(/^```ts\n(?!\/\/ demos\/)(.*?)^```/gms)].map(([, code], i) => ({
    path: join(basename(page, '.md'), /^\/\/ ([\w.-]+\.ts)/.exec(code)?.[1] ?? `example-${i}.ts`),
    code,
    prints: [...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line),
  }));

/** Compiles the examples of these pages under `strict`, and gives their folder. */
async function compile(pages: string[]) {
  const compilerOptions = {
    strict: true,
    skipLibCheck: true,
    module: 'nodenext',
    target: 'es2022',
    lib: ['esnext', 'dom'],
    types: ['node'],
    experimentalDecorators: true,
  };
  const files = Object.fromEntries(pages.flatMap(examplesOf).map(({ path, code }) => [path, code]));
  const cwd = project(
    { ...files, 'package.json': '{"type":"module"}', 'tsconfig.json': JSON.stringify({ compilerOptions }) },
    ['@types', 'apache-arrow', 'bullmq', 'ioredis', 'prom-client'],
  );
  await node([bin('tsc')], cwd);
  return cwd;
}

async function run(pages: string[], env = {}) {
  const cwd = await compile(pages);
  for (const { path, prints } of pages.flatMap(examplesOf).filter(example => example.prints.length > 0)) {
    expect(await node([path.replace(/ts$/, 'js')], cwd, env), path).to.equal(prints.join('\n'));
  }
}

describe('The manual', function () {
  this.timeout(180_000);
  const [BROWSERS, REMOTE] = ['docs/browsers.md', 'docs/remote.md'];

  it('has examples that compile, and print what they say', () =>
    run(PAGES.filter(page => page !== BROWSERS && page !== REMOTE)));

  it('opens with two files and a command, which run as printed in an empty folder', async () => {
    const readme = read('README.md');
    const files = [...readme.matchAll(/^```js\n\/\/ (\w+\.mjs)\n(.*?)^```/gms)];
    const cwd = folder(Object.fromEntries(files.map(([, name, code]) => [name, code])));
    rmSync(join(cwd, 'node_modules'), { recursive: true });
    const [command] = /^npm install .*main\.mjs$/m.exec(readme)!;
    const settings = {
      npm_config_prefix: cwd,
      npm_config_loglevel: 'silent',
      npm_config_audit: 'false',
      npm_config_prefer_offline: 'true',
    };
    const ran = await exec(
      'sh',
      ['-c', command.replace(`./${basename(tarball())}`, tarball())],
      cwd,
      settings,
    );
    const prints = [...files[1][2].matchAll(/\/\/ → (.*\n)/g)].map(([, line]) => line);
    expect(prints).to.have.length(3);
    expect(ran).to.include({ code: 0, stdout: prints.join('') });
  });

  it('gives a fix for every error code', () => {
    const codes = read('lib/task/task-error.ts').match(/ERR_\w+/g)!;
    expect(codes.filter(code => !read('docs/troubleshooting.md').includes(code))).to.deep.equal([]);
  });

  it('quotes the applications as they are', () => {
    const quotes = PAGES.flatMap(page => [
      ...read(page).matchAll(/^```\w+\n\/\/ (demos\/\S+)\n(.*?)^```/gms),
    ]);
    const squeeze = (code: string) => code.replace(/\s+/g, '');
    expect(quotes).to.have.length.above(4);
    for (const [, file, code] of quotes) expect(squeeze(read(file)), file).to.contain(squeeze(code));
  });

  it('has no broken link, in the package either', () => {
    const installed = join(project({}), 'node_modules/rxthreads');
    const anchorsOf = (page: string) =>
      [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken: string[] = [];
    for (const page of PAGES) {
      const prose = read(page).replace(/^```.*?^```/gms, '');
      for (const [link, file, anchor] of prose.matchAll(/]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)) {
        const target = file ? join(dirname(page), file) : page;
        // The package leaves out the photographs, for their size.
        const isShipped = existsSync(join(installed, page)) && !target.endsWith('.jpg');
        const exists = existsSync(join(isShipped ? installed : ROOT, target));
        if (!exists || (anchor && !anchorsOf(target).includes(anchor))) broken.push(`${page}: ${link}`);
      }
    }
    expect(broken).to.deep.equal([]);
  });

  describe('on many machines', () => {
    const redis = useRedis();
    it('has examples that run', () => run([REMOTE], { REDIS_URL: redis().url }));
  });

  describe('on browsers', () => {
    const visit = useChromium();
    it('has examples that run', async () => {
      const root = join(await compile([BROWSERS]), 'browsers');
      for (const { path, prints } of examplesOf(BROWSERS).filter(example => example.prints.length > 0)) {
        const capture = '<script>lines = []; console.log = line => lines.push(line)</script>';
        writeFileSync(
          join(root, 'index.html'),
          `${capture}<script type="module" src="./${basename(path, 'ts')}js"></script>`,
        );
        expect((await exec(process.execPath, [bin('vite'), 'build', root])).code).to.equal(0);
        const page = await visit(await serveFolder(join(root, 'dist'), false));
        await page.waitForFunction('lines.length > 0');
        expect(await page.evaluate('lines')).to.deep.equal(prints);
      }
    });
  });
});
