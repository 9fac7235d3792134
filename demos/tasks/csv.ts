import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import type { TaskContext } from 'rxthreads';

/** Which words are counted. */
export interface Rules {
  name: string;
  minLength: number;
}

export interface Summary {
  rules: string;
  rows: number;
  /** How many words were counted, by the name of their group. */
  groups: Record<string, number>;
}

export const useRules = (rules: Rules): Rules => rules;

/** Reads rows of `word,length,code`, and reports the bytes that it has read. */
export async function summarize(
  this: TaskContext<number, Rules>,
  chunks: AsyncIterable<Uint8Array>,
  nameOf: (code: string) => Promise<string>,
): Promise<Summary> {
  const names = new Map<string, string>();
  const summary: Summary = { rules: this.state.name, rows: 0, groups: {} };
  let bytes = 0;
  for await (const line of createInterface({ input: Readable.from(chunks) })) {
    const [, length, code] = line.split(',');
    bytes += line.length + 1;
    if (++summary.rows % 20_000 === 0) this.progress(bytes);
    if (Number(length) < this.state.minLength) continue;
    if (!names.has(code)) names.set(code, await nameOf(code));
    const name = names.get(code)!;
    summary.groups[name] = (summary.groups[name] ?? 0) + 1;
  }
  return summary;
}
