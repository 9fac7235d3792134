interface Reporter {
  excludeNetwork?: boolean;
  getReport(): { userLimits?: { stack_size_bytes?: { soft: number | 'unlimited' } } };
}

/** V8's own default, which is safe on every system. */
const DEFAULT_KB = 984;

/** The rest is for the arguments, the environment, and native code that is called from the deepest frame. */
const USABLE = 0.75;

let known: number | undefined;

function measure(): number {
  // A report is Node's only way to the process's limits. Its network section would look up every socket's host.
  const reporter = process.report as unknown as Reporter;
  const { excludeNetwork } = reporter;
  try {
    reporter.excludeNetwork = true;
    const bytes = reporter.getReport().userLimits?.stack_size_bytes?.soft;
    if (bytes === undefined) return DEFAULT_KB;
    return bytes === 'unlimited' ? Infinity : Math.floor((bytes / 1024) * USABLE);
  } finally {
    reporter.excludeNetwork = excludeNetwork;
  }
}

/**
 * The most stack that V8 may be told it has in a child. The system sizes a process's stack, whatever V8 is told,
 * and running off its end is a segmentation fault rather than a `RangeError`.
 */
export function maxStackKb(): number {
  known ??= measure();
  return known;
}
