import { fixture, node } from '../support';

describe('Types', function () {
  this.timeout(120_000);

  it('are inferred from the module', () =>
    node([
      require.resolve('typescript/bin/tsc'),
      ...['--ignoreConfig', '--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022'],
      fixture('types.ts'),
    ]));

  it('let every option be undefined under exactOptionalPropertyTypes', () =>
    node([
      require.resolve('typescript/bin/tsc'),
      ...['--ignoreConfig', '--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022'],
      ...['--exactOptionalPropertyTypes', '--skipLibCheck'],
      fixture('exact-options.ts'),
    ]));
});
