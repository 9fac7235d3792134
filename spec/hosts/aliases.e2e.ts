import { expect } from 'chai';
import { join } from 'node:path';
import { node, ROOT } from '../support';
import { project } from '../support/install';

const main = (source: string) => `
  import { createPool } from 'rxthreads';
  (async () => createPool(${source}).tasks.next(1).result())().then(
    n => console.log(n + ''),
    error => console.log(error.code, error.message),
  );`;

describe('A task module that imports by a path alias', function () {
  this.timeout(120_000);
  const aliased = (imports: string, tools = ['ts-node', 'typescript', 'tsconfig-paths']) =>
    project(
      {
        'package.json': '{}',
        'tsconfig.json': JSON.stringify({
          compilerOptions: { module: 'nodenext', target: 'es2022', paths: { '@/*': ['./src/*'] } },
          'ts-node': { transpileOnly: true },
        }),
        'src/unit.ts': 'export const unit: number = 1;',
        'src/zero.ts': 'export const zero: number = 0;',
        'tasks.ts': `${imports} export const next = (n: number): number => n + unit + zero;`,
        'main.ts': main("'./tasks.js'"),
        'plain.mjs': main("'./tasks.js'"),
      },
      tools,
    );
  const IMPORTS = "import { unit } from '@/unit'; import { zero } from './src/zero.js';";
  const PATHS = ['-r', 'tsconfig-paths/register', 'main.ts'];

  it("loads when tsconfig-paths is among Node's flags", async () => {
    expect(await node(['-r', 'ts-node/register', ...PATHS], aliased(IMPORTS))).to.equal('2');
  });

  it("loads when tsconfig-paths is among ts-node's flags", async () => {
    expect(await node([join(ROOT, 'node_modules/.bin/ts-node'), ...PATHS], aliased(IMPORTS))).to.equal('2');
  });

  it("loads by the project's ts-node and tsconfig-paths when the program has no loader, as under Jest", async () => {
    expect(await node(['plain.mjs'], aliased(IMPORTS))).to.equal('2');
  });

  it('says what to install when the project has no loader either', async () => {
    expect(await node(['plain.mjs'], aliased(IMPORTS, []))).to.contain('npm install --save-dev tsx');
  });

  it('fails by name when the alias leads nowhere', async () => {
    const cwd = aliased(IMPORTS.replace('@/unit', '@/absent'));
    expect(await node(['-r', 'ts-node/register', ...PATHS], cwd)).to.match(
      /^ERR_TASK_LOAD_FAILED .*Cannot find module '@\/absent'/,
    );
  });
});
