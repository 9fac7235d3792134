import { COMMON_SUITES, expectPassed, expectSkipsInManual } from '../runtimes/copy';
import { useWine } from '../runtimes/wine';
import { only } from '../support/only';

/** The path of Node's `node.exe` for Windows. */
const NODE_EXE = process.env.RXTHREADS_WINDOWS_NODE;

const SUITES = [...COMMON_SUITES, 'A command and its children'];

only(Boolean(NODE_EXE)).describe('Node for Windows, under Wine', () => {
  const runSuite = useWine(NODE_EXE!);

  for (const suite of SUITES) it(suite, async () => expectPassed('windows', suite, await runSuite(suite)));

  it('skips only what the manual says it lacks', () => expectSkipsInManual('windows'));
});
