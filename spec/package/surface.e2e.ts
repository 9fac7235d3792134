import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import ts from 'typescript';
import { node, open, ROOT } from '../support';

const ATOMICS = ['BigInt64', 'BigUint64', 'Bool', 'Int8', 'Int16', 'Int32', 'Uint8', 'Uint16', 'Uint32'].map(
  name => `Atomic${name}`,
);

// Whatever is here has been released. Add to it with care, and take nothing away.
const SURFACE = {
  '': {
    values: [
      'attach',
      'spawnShared',
      'spawn',
      'supervise',
      'callback',
      'registerClass',
      'createPool',
      'fromWorker',
      'latestMap',
      'parallelFrom',
      'parallelMap',
      'TaskError',
      'transfer',
    ],
    types: [
      'Actor',
      'ActorOptions',
      'ActorStatus',
      'AttachOptions',
      'SupervisedActor',
      'SuperviseOptions',
      'ColdActor',
      'CarryOptions',
      'HookOf',
      'LatestOptions',
      'ParallelOptions',
      'Pool',
      'PoolEvent',
      'PoolOptions',
      'PoolSettings',
      'PoolStats',
      'ScriptOptions',
      'Task',
      'TaskContext',
      'TaskDefinition',
      'TaskErrorCode',
      'TaskEvent',
      'TaskState',
      'TaskOptions',
    ],
  },
  '/worker': {
    values: ['expose', 'isWorker', 'ref', 'registerClass', 'taskContext', 'transfer'],
    types: ['Ref', 'TaskContext'],
  },
  '/sync': {
    values: [...ATOMICS, 'Mutex', 'Notify', 'Semaphore', 'WaitGroup'],
    types: ['AsyncWaitOptions', 'MutexGuard', 'WaitOptions'],
  },
  '/actors': { values: [], types: [] },
  '/testing': { values: ['fakeTask'], types: [] },
  '/bullmq': {
    values: ['connect', 'serve'],
    types: [
      'ConnectOptions',
      'QueueOptions',
      'Remote',
      'RemoteStats',
      'ServeOptions',
      'Serving',
      'ServingStats',
    ],
  },
};

/** Types that are exported because a signature names them. They need no example of their own. */
const NAMED: Record<string, string[]> = {
  '': `ActorCloseOptions AnyFunction ArgumentsOf AttachFunction ClassOptions CloseOptions CreatePool Endpoint ExitReason
    FromWorker Functions HookOptions InputStream IterableObservable ModuleLocation NodeWorkerOptions Outcome OutputStream Passing PoolChanges
    PoolLimits PortLike Ref ResultOf Run Spawn SpawnShared TaskMap TaskOf TaskReturning TaskSource Timing UntypedTasks
    WorkerFactory WorkerLike WorkerOptions WorkerSettings`.split(/\s+/),
  '/sync': ['Atomic', 'AtomicClass', 'AtomicInteger'],
};

const targetsOf = (entry: string) =>
  JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports[`.${entry}`];

describe('The public surface', () => {
  for (const [entry, { values, types }] of Object.entries(SURFACE)) {
    it(`of rxthreads${entry} is exactly what was released, each with an example`, async () => {
      const forBrowsers = targetsOf(entry).browser?.module;
      const browser = forBrowsers ? [pathToFileURL(join(ROOT, forBrowsers)).href] : [];
      for (const specifier of [`rxthreads${entry}`, ...browser]) {
        const names = await node([
          '-e',
          `import('${specifier}').then(all => console.log(Object.keys(all).join()))`,
        ]);
        expect(
          names.split(',').filter(name => !/^(|default|__esModule|module\.exports)$/.test(name)),
        ).to.have.members(values);
      }
      const named = NAMED[entry] ?? [];
      const file = join(ROOT, targetsOf(entry).types);
      const program = ts.createProgram([file], { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
      const checker = program.getTypeChecker();
      const declared = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
      expect(declared.map(({ name }) => name)).to.have.members([...values, ...types, ...named]);
      for (const symbol of declared.filter(({ name }) => !named.includes(name))) {
        const tags = checker.getAliasedSymbol(symbol).getJsDocTags(checker);
        expect(
          tags.map(({ name }) => name),
          symbol.name,
        ).to.include('example');
      }
    });
  }

  it('has every type that its signatures name, but for aliases that a declaration can spell out', () => {
    const files = Object.keys(SURFACE).map(entry => join(ROOT, targetsOf(entry).types));
    const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
    const checker = program.getTypeChecker();
    const resolve = (symbol: ts.Symbol) =>
      symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    const modules = files.map(file => checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
    const reached = new Set(modules.flatMap(module => checker.getExportsOfModule(module)).map(resolve));
    const missing: string[] = [];
    const visit = (node: ts.Node) => {
      const symbol = ts.isTypeReferenceNode(node) && resolve(checker.getSymbolAtLocation(node.typeName)!);
      const declaration = symbol && symbol.declarations?.[0];
      if (
        declaration &&
        declaration.getSourceFile().fileName.startsWith(join(ROOT, 'dist')) &&
        !reached.has(symbol)
      ) {
        reached.add(symbol);
        if (
          ts.isInterfaceDeclaration(declaration) ||
          ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Export
        )
          missing.push(symbol.name);
      }
      ts.forEachChild(node, visit);
    };
    for (const { declarations } of reached) declarations?.forEach(visit);
    expect(missing).to.deep.equal([]);
  });

  it('of a pool is its members and its options', () => {
    const { seen, started, ...pool } = open({
      setup: { task: 'a' },
      teardown: { task: 'b' },
      stopTimeout: 1,
    });
    expect([seen, started()]).to.deep.equal([[], 0]);
    expect(pool).to.have.keys(
      Symbol.asyncDispose as any,
      ...'tasks run register unregister has ready options configure broadcast recycle stats events$ heapSnapshots close'.split(
        ' ',
      ),
    );
    expect(pool.options).to.have.keys(
      'maxThreads minThreads spareThreads idleTimeout maxQueue maxWait maxLentThreads maxTasksPerThread maxHeapMbPerThread timeout grace autoTransfer setup teardown startTimeout stopTimeout errors isolation worker'.split(
        ' ',
      ),
    );
  });
});
