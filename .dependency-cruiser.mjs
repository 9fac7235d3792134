/** Lowest first. A file may import from its own part and from lower rows, but not from the rest of its row. */
const LAYERS = [
  ['platform/'],
  ['values/(?!codec/)'],
  ['values/codec/', 'transport/protocol/'],
  ['transport/shared-memory/', 'transport/port/'],
  ['task/'],
  ['live/'],
  ['lifecycle/'],
  ['job/'],
  ['worker/', 'pool/', 'actor/'],
  ['operators/', 'script/', 'testing/(?!index|browser)'],
  ['sync/'],
  ['node/common/', 'web/common/'],
  ['node/threads-js/', 'node/stop/'],
  ['node/worker/', 'web/worker/'],
  ['node/start/', 'web/start/'],
  ['bullmq/'],
];

const POOL_BASE = '(options|types|registry|costs)\\.ts';
const POOL_LAYERS = [
  [POOL_BASE],
  ['job/'],
  ['threads/'],
  ['queue/'],
  ['waiting/'],
  ['observe/'],
  [`(?!${POOL_BASE})[^/]+$`],
];

const BULLMQ_LAYERS = [['format/'], ['redis/'], ['client/', 'server/']];

/** What the package exports. These put the layers together, so they may import from any. */
const ENTRIES = '^lib/((|[^/]+/)(index|browser)|(node|web)/actors)\\.ts$';

const pointingDown = (root, layers) =>
  layers.flatMap((row, level) =>
    row.flatMap(part => {
      const barred = layers
        .slice(level)
        .flat()
        .filter(other => other !== part);
      if (barred.length === 0) return [];
      return {
        name: 'imports-point-down',
        severity: 'error',
        from: { path: `^${root}${part}`, pathNot: ENTRIES },
        to: { path: barred.map(other => `^${root}${other}`) },
      };
    }),
  );

export default {
  forbidden: [
    { name: 'no-cycle', severity: 'error', from: {}, to: { circular: true } },
    {
      name: 'has-a-layer',
      severity: 'error',
      from: {},
      to: { path: '^lib/', pathNot: [ENTRIES, ...LAYERS.flat().map(part => `^lib/${part}`)] },
    },
    ...pointingDown('lib/', LAYERS),
    ...pointingDown('lib/pool/', POOL_LAYERS),
    ...pointingDown('lib/bullmq/', BULLMQ_LAYERS),
  ],
  options: {
    // Imports of types count too.
    tsPreCompilationDeps: true,
    exclude: 'node_modules',
  },
};
