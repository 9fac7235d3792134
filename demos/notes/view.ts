import type { ActorStatus } from 'rxthreads';
import type { Note } from './notes.js';

export const form = document.querySelector('form')!;
export const draft = form.querySelector('input')!;
export const search = document.querySelector<HTMLInputElement>('[type=search]')!;
const add = form.querySelector('button')!;
const status = document.querySelector('output')!;
const message = document.getElementById('message')!;
const template = document.querySelector('template')!;

export function showStatus(now: ActorStatus, isHost: boolean): void {
  status.className = now;
  if (now === 'ready') status.value = isHost ? 'SQLite runs in this tab' : 'SQLite runs in another tab';
  else status.value = now === 'failed' ? 'SQLite could not start' : 'Connecting…';
}

export function showSaving(isSaving: boolean): void {
  draft.readOnly = isSaving;
  add.disabled = isSaving;
  add.textContent = isSaving ? 'Saving…' : 'Add';
}

export function showAlert(text: string): void {
  document.querySelector('[role=alert]')!.textContent = text;
}

export function showReadError(error: Error): void {
  message.textContent = `The notes could not be read. ${error.message}`;
}

export function showNotes(notes: Note[], remove: (id: number) => void): void {
  const items = notes.map(({ id, text, written }) => {
    const item = document.importNode(template.content, true);
    item.querySelector('span')!.textContent = text;
    item.querySelector('time')!.textContent = new Date(written).toLocaleString(undefined, {
      dateStyle: 'medium',
      timeStyle: 'short',
    });
    item.querySelector('button')!.onclick = event => {
      // The second click of a double click lands on the note that has moved up.
      if (event.detail < 2) remove(id);
    };
    return item;
  });
  document.querySelector('ul')!.replaceChildren(...items);
  if (notes.length > 0) message.textContent = '';
  else message.textContent = search.value.trim() ? 'No note matches' : 'No notes yet';
}
