import { everywhere } from '../support/everywhere';

describe('A thrown error', () => {
  everywhere([
    [
      "keeps WebAssembly's class, which no class of the same name is taken for",
      [true, true, true, 'unreachable', false],
      async ({ open, failure }) => {
        const { tasks } = open();
        const { WebAssembly } = globalThis as any;
        const kept = [];
        for (const name of ['CompileError', 'LinkError', 'RuntimeError'])
          kept.push((await failure(tasks.raiseWasm(name))) instanceof WebAssembly[name]);
        const { message } = await failure(tasks.raiseWasm('RuntimeError'));
        return [...kept, message, (await failure(tasks.raiseNamesake())) instanceof WebAssembly.RuntimeError];
      },
    ],
    [
      'is a SuppressedError with both of its errors, where there is such a class',
      [true, 'SuppressedError', true, true],
      async ({ open, failure }) => {
        const thrown = await failure(open().tasks.raiseSuppressed());
        return [
          thrown.constructor === ((globalThis as any).SuppressedError ?? Error),
          thrown.name,
          thrown.error instanceof TypeError,
          thrown.suppressed instanceof RangeError,
        ];
      },
    ],
    [
      'may have 1,000 nested causes',
      [1000, 'root', true],
      async ({ open, failure }) => {
        let error = await failure(open().tasks.raiseChain(1000));
        let depth = 0;
        for (; error.cause; error = error.cause) depth++;
        return [depth, error.message, error instanceof RangeError];
      },
    ],
  ]);
});
