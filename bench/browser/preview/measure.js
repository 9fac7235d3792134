// Runs in the page. Each library's page passes in the operator that turns texts into previews.
import { lastValueFrom, map, of, take, timer, toArray } from 'rxjs';

const KEYS = 25;
const GAP_MS = 100;

export function offer(open) {
  window.measure = async ({ threads, text }) => {
    const typed = key => text.slice(0, text.length - (KEYS - 1 - key));
    const toPreviews = open(threads);
    await Promise.all(Array.from({ length: threads }, () => lastValueFrom(of(typed(-1)).pipe(toPreviews))));

    const shown = await lastValueFrom(timer(0, GAP_MS).pipe(take(KEYS), map(typed), toPreviews, toArray()));
    const last = shown.at(-1);
    if (!last.includes('class="shiki') || !last.includes(text.slice(-KEYS))) {
      throw new Error('The last preview is not of the last text.');
    }
    return { value: shown.length };
  };
}
