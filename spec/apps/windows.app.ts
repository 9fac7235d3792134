import { expectPassed, expectSkipsInManual } from '../runtimes/copy';
import { useWine } from '../runtimes/wine';

/** The path of Node's `node.exe` for Windows. */
const NODE_EXE = process.env.RXTHREADS_WINDOWS_NODE;

/** Each is a run of its own, of the cases in `runtimes/suites.ts` whose titles begin so. */
const SUITES = [
  'a task on a thread',
  'a task in a process',
  'an actor',
  'fromWorker',
  'The locks of a thread that dies',
  'A command and its children',
];

(NODE_EXE ? describe : describe.skip)('Node for Windows, under Wine', () => {
  const runSuite = useWine(NODE_EXE!);

  for (const suite of SUITES) it(suite, async () => expectPassed('windows', suite, await runSuite(suite)));

  it('skips only what the manual says it lacks', () => expectSkipsInManual('windows'));
});
