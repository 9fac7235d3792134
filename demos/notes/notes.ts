import initSqlite, { type Database } from '@sqlite.org/sqlite-wasm';
import { BehaviorSubject, map, type Observable } from 'rxjs';

export interface Note {
  id: number;
  text: string;
  /** Milliseconds since 1970. */
  written: number;
}

let db: Database;
const changed$ = new BehaviorSubject<void>(undefined);

/** Drops case and accents. SQLite's own `lower` knows only ASCII. */
const fold = (text: string): string =>
  text
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .toUpperCase();

/** The actor's `setup`. The pool locks its files, so only one worker of the origin can have it open. */
export async function open(): Promise<void> {
  const sqlite = await initSqlite();
  // By default, a pool that fails to open tries to delete its files.
  const pool = await sqlite.installOpfsSAHPoolVfs({ name: 'notes', preserveOnInitFailure: true });
  db = new pool.OpfsSAHPoolDb('/notes.db');
  db.createFunction('fold', (_context, text) => fold(text as string));
  // With `autoincrement` no id is used twice, so a late `remove` can't hit a newer note.
  db.exec(
    'create table if not exists notes (id integer primary key autoincrement, text text not null, written integer not null)',
  );
}

function write(sql: string, ...bind: (string | number)[]): void {
  db.exec(sql, { bind });
  changed$.next();
}

export const add = (text: string): void =>
  write('insert into notes (text, written) values (?, ?)', text, Date.now());

export const remove = (id: number): void => write('delete from notes where id = ?', id);

/** A live query: the notes that contain this text, newest first, now and after each write from any tab. */
export function watch(text: string): Observable<Note[]> {
  const sql = 'select * from notes where instr(fold(text), fold(?)) order by id desc';
  return changed$.pipe(map(() => db.selectObjects(sql, [text]) as unknown as Note[]));
}
