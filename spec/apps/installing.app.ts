import { expect } from 'chai';
import { join } from 'node:path';
import { exec, folder, node } from '../support';
import { npmInstall, tarball } from '../support/install';

const RXJS_9 = '9.0.0-beta.0';

const RUN = `
  const { createRequire } = require('node:module');
  const ours = createRequire(require.resolve('rxthreads'));
  const shared = ours.resolve('rxjs/package.json') === require.resolve('rxjs/package.json');
  require('rxthreads').createPool().run(() => 3).result().then(result => console.log(shared, result));`;

const PRELUDE = `
  import { createPool } from 'rxthreads';
  const { tasks } = createPool<{
    name(id: number): string;
    ticks(): Observable<Date>;
    sum(numbers: AsyncIterable<number>): number;
  }>('tasks.js');
  tasks.name(1).result$.subscribe(name => name.length, { signal: AbortSignal.timeout(1) });
  export const ticks: AsyncIterable<Date> = tasks.ticks().progress$;`;

const USAGE_7 = `
  import { of, switchMap, type Observable } from 'rxjs';
  ${PRELUDE}
  export const names: Observable<string> = of(1).pipe(switchMap(id => tasks.name(id).result$));
  tasks.sum(of(1));`;

const USAGE_9 = `
  import { switchMap } from 'rxjs/switch-map';
  import 'rxjs';
  ${PRELUDE}
  export const names: Observable<string> = Observable.from([1])[switchMap](id => tasks.name(id).result$);
  // @ts-expect-error the result is a string
  export const wrong: Observable<number> = Observable.from(tasks.name(1).result$);
  tasks.sum(Observable.from([1]));`;

function pnpm() {
  const home = folder({ 'package.json': '{}' }, []);
  npmInstall(['install', 'pnpm@10'], home, {});
  return join(home, 'node_modules/.bin/pnpm');
}

const typecheck = (cwd: string) =>
  node(
    [
      require.resolve('typescript/bin/tsc'),
      ...['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', 'usage.mts'],
    ],
    cwd,
  );

for (const [manager, locate] of Object.entries({ npm: () => 'npm', pnpm }))
  describe(`Installed by ${manager}`, function () {
    this.timeout(120_000);

    for (const version of ['7.8.0', '7.8.1', RXJS_9]) {
      const shares = version !== RXJS_9;
      it(`beside RxJS ${version}, it ${shares ? 'uses that copy' : 'brings RxJS 7'}, and its types fit`, async () => {
        const command = locate();
        const cwd = folder({ 'package.json': '{}', 'usage.mts': shares ? USAGE_7 : USAGE_9 }, []);
        for (const added of [`rxjs@${version}`, tarball()]) {
          const { code, stdout, stderr } = await exec(command, ['add', '--save-exact', added], cwd);
          expect(code, stdout + stderr).to.equal(0);
        }
        expect(await node(['-e', RUN], cwd)).to.equal(`${shares} 3`);
        await typecheck(cwd);
      });
    }
  });
