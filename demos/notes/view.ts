import type { ActorStatus } from 'rxthreads';
import type { Note } from './notes.js';

export const form = document.querySelector('form')!;
export const draft = form.querySelector('input')!;
export const search = document.querySelector<HTMLInputElement>('[type=search]')!;
const status = document.querySelector('output')!;
const template = document.querySelector('template')!;

let hosting = false;

export function showHosting(): void {
  hosting = true;
}

export function showStatus(now: ActorStatus): void {
  if (now !== 'ready') hosting = false;
  status.className = now;
  if (now === 'ready') status.value = hosting ? 'SQLite runs in this tab' : 'SQLite runs in another tab';
  else status.value = now === 'failed' ? 'SQLite could not start' : 'Connecting…';
}

export function showError(error: unknown): void {
  document.querySelector('[role=alert]')!.textContent = error instanceof Error ? error.message : '';
}

export function showNotes(notes: Note[], remove: (id: number) => void): void {
  const items = notes.map(({ id, text, written }) => {
    const item = document.importNode(template.content, true);
    item.querySelector('span')!.textContent = text;
    item.querySelector('time')!.textContent = new Date(written).toLocaleString(undefined, {
      dateStyle: 'medium',
      timeStyle: 'short',
    });
    item.querySelector('button')!.onclick = () => remove(id);
    return item;
  });
  document.querySelector('ul')!.replaceChildren(...items);
}
