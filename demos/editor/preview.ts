import { fromEvent } from 'rxjs';

/** How near to the preview's edge the caret's place may come, in pixels. */
const MARGIN = 24;

const area = document.querySelector('textarea')!;
const preview = document.querySelector('article')!;

/** How far below the preview's top edge the text at the caret is shown. */
function caretHeight(): number {
  const { value, selectionEnd: caret } = area;
  const lineStarts = [...value.matchAll(/^/gm)].map(match => match.index);
  const blocks = [...preview.querySelectorAll<HTMLElement>('[data-line]')];
  const starts = blocks.map(block => lineStarts[Number(block.dataset.line)]);
  const index = starts.findLastIndex(start => start <= caret);
  if (index < 0) return -preview.scrollTop;

  // A paragraph may be taller than the preview, so the place within it counts.
  const end = starts[index + 1] ?? value.length + 1;
  const share = (caret - starts[index]) / (end - starts[index]);
  const { top, height } = blocks[index].getBoundingClientRect();
  return top + share * height - preview.getBoundingClientRect().top;
}

function followCaret(): void {
  const height = caretHeight();
  const isInView = height > MARGIN && height < preview.clientHeight - MARGIN;
  if (!isInView) preview.scrollTop += height - preview.clientHeight / 2;
}

export function showPreview(html: string): void {
  preview.innerHTML = html;
  followCaret();
}

fromEvent(area, 'selectionchange').subscribe(followCaret);
