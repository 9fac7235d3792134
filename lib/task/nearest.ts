const MAX_LISTED = 1000;
const NEAREST = 5;
const MAX_NAME = 100;

function pairsOf(name: string): Set<string> {
  const text = ` ${name.slice(0, MAX_NAME).toLowerCase()} `;
  return new Set(Array.from({ length: text.length - 1 }, (_, i) => text.slice(i, i + 2)));
}

/** A sentence that lists the tasks, or if they are many, the few whose names share most pairs of letters with `wanted`. */
export function listTasks(wanted: string, names: string[]): string {
  if (names.length < MAX_LISTED && names.join().length < MAX_LISTED)
    return `The tasks are: ${names.join(', ') || 'none'}.`;
  const pairs = pairsOf(wanted);
  const scored = names.map(name => {
    const own = pairsOf(name);
    return { name, score: [...own].filter(pair => pairs.has(pair)).length / (own.size + pairs.size) };
  });
  const nearest = scored.sort((a, b) => b.score - a.score).slice(0, NEAREST);
  return `Of its ${names.length} tasks, the nearest are: ${nearest.map(({ name }) => name.slice(0, MAX_NAME)).join(', ')}.`;
}
