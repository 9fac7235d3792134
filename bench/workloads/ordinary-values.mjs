import { librariesWith } from '../adapters/index.mjs';
import { check } from '../harness/drive.mjs';
import { echoThroughput, valueThroughput } from '../harness/echoes.mjs';
import { timesBestPeer } from '../harness/targets.mjs';
import { buffer, floats } from '../values/flat.mjs';
import { fiftyRecords, inRotation, pagesOfText } from '../values/ordinary.mjs';
import { KB } from '../values/shapes.mjs';
import { map, records } from '../values/structured.mjs';
import { sampleBytes } from '../workers/tasks.mjs';

const common = {
  group: 'values',
  libs: librariesWith('tasks'),
  unit: 'rate',
  better: 'higher',
  charted: true,
};

const echoOf = (name, what, build, { inFlight, target }) => ({
  ...common,
  name,
  title: `Echo of ${what}, ${inFlight} in flight`,
  measure: context => echoThroughput(context, build(), inFlight),
  targets: [timesBestPeer(target)],
});

const bytes = {
  ...common,
  name: 'bytes',
  title: 'A 64 KB Buffer in and a number out, 64 in flight',
  measure(context) {
    const buffers = inRotation(buffer, 64 * KB);
    const answers = buffers.map(sampleBytes);
    return valueThroughput(context, buffers, {
      task: 'sampleBytes',
      inFlight: 64,
      argument: index => buffers[index % buffers.length],
      verify: (result, index) => check(result, answers[index % buffers.length]),
    });
  },
  targets: [timesBestPeer(2)],
};

export const ordinaryValues = [
  echoOf('records-50', '50 records', fiftyRecords, { inFlight: 64, target: 3 }),
  echoOf('records-5000', '5,000 records', () => inRotation(records, 5000), { inFlight: 4, target: 1.5 }),
  echoOf('text', '16 KB of text', pagesOfText, { inFlight: 64, target: 3 }),
  echoOf('numbers', '10,000 numbers', () => inRotation(floats, 10_000), { inFlight: 16, target: 3 }),
  echoOf('map', 'a Map of 100', () => inRotation(map, 100), { inFlight: 64, target: 3 }),
  bytes,
];
