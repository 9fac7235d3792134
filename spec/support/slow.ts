// For what takes seconds, or needs a browser or a server. `npm run test:all` runs these, and `npm test` shows them as pending.
import { only } from './only';

const wanted = Boolean(process.env.RXTHREADS_TEST_ALL);

export const slow = {
  ...only(wanted),
  /** How many cases a property test tries. */
  count: (all: number) => (wanted ? all : Math.ceil(all / 4)),
  /** A process takes three times as long as a thread to start. The guarantees and the hosts' suites always have both. */
  isolations: wanted ? (['thread', 'process'] as const) : (['thread'] as const),
};
