export function bar(share: number, width = 20): string {
  const filled = Math.round(share * width);
  return `${'█'.repeat(filled)}${'░'.repeat(width - filled)} ${`${Math.floor(share * 100)}%`.padStart(4)}`;
}

/** Rewrites the current line. Where the output is no terminal, only the lines given to `keep` appear. */
export function draw(line: string): void {
  if (process.stdout.isTTY)
    process.stdout.write(`\r\x1b[K${line.slice(0, (process.stdout.columns || 80) - 1)}`);
}

export function keep(line: string): void {
  draw('');
  console.log(line);
}

/** Runs `work`, and measures how long it took and the longest that a 1 ms timer had to wait meanwhile. */
export async function measure<T>(
  work: () => T | Promise<T>,
): Promise<{ value: T; ms: number; stall: number }> {
  const start = performance.now();
  let [last, stall] = [start, 0];
  const beat = (): void => {
    stall = Math.max(stall, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(beat, 1);
  const value = await work();
  clearInterval(timer);
  beat();
  return { value, ms: Math.round(last - start), stall: Math.round(stall) };
}
