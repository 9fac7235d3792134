import { createPool } from 'rxthreads';
import type * as Tasks from '@/tasks/hash.mjs';

const pool = createPool<typeof Tasks>(new URL('../../../tasks/hash.mjs', import.meta.url));

export async function POST(request: Request) {
  return new Response(await pool.tasks.hash(await request.text()).result());
}
