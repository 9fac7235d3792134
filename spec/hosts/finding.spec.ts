import { expect } from 'chai';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expectCode, failure, folder, node, open } from '../support';
import { slow } from '../support/slow';

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

/** The path of a release's file, by way of the link `current`. */
function behindLink(source: string) {
  const home = folder({ 'releases/1/tasks.cjs': source, 'releases/1/secret': '' });
  symlinkSync(join(home, 'releases/1'), join(home, 'current'), 'junction');
  return join(home, 'current/tasks.cjs');
}

describe("A pool's file", () => {
  it('is the compiled one, when the TypeScript that was named is missing', async () => {
    const home = folder({ 'a.js': 'exports.one = () => 1', 'b.mjs': 'export const one = () => 1' });
    for (const name of ['a.ts', 'a.tsx', 'b.mts'])
      expect(await open({}, join(home, name)).tasks.one().result()).to.equal(1);
  });

  it('is said to need an entry point when it is missing, but not when its import is', async () => {
    const home = folder({ 'a.js': 'require("./gone")' });
    const messageFor = async (name: string) =>
      (await expectCode(open({}, join(home, name)).tasks.one(), 'ERR_TASK_LOAD_FAILED')).message;
    for (const name of ['tasks.ts', 'tasks.mjs'])
      expect(await messageFor(name))
        .to.contain(name)
        .and.contain('entry point');
    for (const name of ['a.js', 'a'])
      expect(await messageFor(name))
        .to.contain('./gone')
        .and.not.contain('entry point');
  });

  it('loads in a confined process from behind a link, and opens nothing beside it', async () => {
    const path = behindLink(
      `exports.one = () => 1; exports.peek = () => require('fs').readFileSync(__dirname + '/secret');`,
    );
    const { one, peek } = open(
      { isolation: 'process', worker: { execArgv: [PERMISSION, '--no-warnings'] } },
      path,
    ).tasks;
    expect(await one().result()).to.equal(1);
    expect((await failure(peek())).code).to.equal('ERR_ACCESS_DENIED');
  });

  it('is refused a pool of itself from behind a link', async () => {
    const path = behindLink(`require('rxthreads').createPool(__filename); exports.one = () => 1;`);
    const error = await expectCode(open({}, path).tasks.one(), 'ERR_TASK_LOAD_FAILED');
    expect(error.message).to.contain('a pool of itself');
  });

  for (const module of ['commonjs', 'esnext'])
    slow.it(
      `keeps the metadata of decorators where tsx and ts-node are both installed, with module ${module}`,
      async () => {
        const files = {
          'base.json': `{ /* "a": 1 */ "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true, }, }`,
          'tsconfig.json': `{ "extends": "./base", // "emitDecoratorMetadata": false
          "compilerOptions": { "module": "${module}" } }`,
          'tasks.ts': `
          const seen: Record<string, Function> = {};
          Object.assign(Reflect, { metadata: (key: string, type: Function) => () => { seen[key] = type; } });
          const field = (..._: unknown[]) => {};
          class Row { @field id!: number; }
          export const typeOfId = () => seen['design:type']?.name;`,
          'main.cjs': `require('rxthreads').createPool('./tasks.ts').tasks.typeOfId().result().then(console.log);`,
        };
        expect(await node(['main.cjs'], folder(files, ['rxjs', 'tsx', 'ts-node', 'typescript']))).to.equal(
          'Number',
        );
      },
    );
});
