import fc from 'fast-check';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createPool } from 'rxthreads';
import { scenarios } from './actors/steps';
import { DESK, WAYS, type Way } from './actors/ways';
import { World } from './actors/world';

export const ways = Object.keys(WAYS) as Way[];

/**
 * Plays random scenarios on real actors, and checks that:
 *
 * - every subscription ends, and every `close()` settles;
 * - no call runs twice, and none succeeds with part of its input;
 * - every reference is disposed exactly once, unless its thread died;
 * - one call's bad value fails that call alone.
 *
 * @param shrink whether to look for the smallest scenario that fails, which takes long if that is by a hang
 * @returns how many calls there were
 */
export async function actorModel(way: Way, seed: number, numRuns: number, shrink = false) {
  const folder = mkdtempSync(join(tmpdir(), 'rxthreads-'));
  const pool = createPool(DESK, { maxThreads: 1 });
  let played = 0;
  let calls = 0;
  const property = fc.asyncProperty(scenarios, async scenario => {
    played++;
    const journal = join(folder, `${played}.jsonl`);
    writeFileSync(journal, '');
    const world = new World(await WAYS[way](journal), journal, pool);
    try {
      calls += await world.play(scenario);
    } finally {
      await world.dispose();
    }
  });
  try {
    await fc.assert(property, {
      seed,
      numRuns,
      unbiased: true,
      endOnFailure: !shrink,
      includeErrorInReport: true,
    });
  } finally {
    await pool.close({ force: true });
    rmSync(folder, { recursive: true, force: true });
  }
  return calls;
}
