import { expect } from 'chai';
import { guessesToTry, verdictOnAwaited } from '../../lib/pool/waiting/verdicts';

const STANDSTILL = {
  hasPlace: false,
  lent: { nested: 0, guess: 0 },
  maxGuesses: 4,
  maxGuessesWasGiven: false,
  oneAtATime: false,
  stillFor: 2000,
  hasGuessed: false,
};
const AT_BOUND = { lent: { nested: 0, guess: 4 } };

describe('For a job that is known to be awaited, a pool', () => {
  for (const [verdict, when, changes, load] of [
    ['lend', 'it has no place for it', {}, 'works'],
    ['lend', 'only guesses are at their bound', AT_BOUND, 'works'],
    ['wait', 'a thread is on its way', { hasPlace: true }, 'works'],
    ['fail as too deep', '128 threads are lent', { lent: { nested: 128, guess: 0 } }, 'works'],
    ['load again', 'a thread has failed to load', {}, 'failed'],
    ['fail to load', 'that has happened again', { hasPlace: true }, 'failed again'],
  ] as const)
    it(`decides to ${verdict} when ${when}`, () =>
      expect(verdictOnAwaited({ ...STANDSTILL, ...changes }, load)).to.equal(verdict));
});

describe('A pool that stands still', () => {
  const reader = { still: 2000 };
  const loop = { still: 2000, userCode: { isCallback: false, since: 5 } };
  const callback = { still: 2000, userCode: { isCallback: true, since: 9 } };
  const [ANY, BEYOND] = ['guess from 0', 'guess from 0, beyond the bound'];

  for (const [title, changes, waiters, expected] of [
    ['guesses any job', {}, [reader], [ANY]],
    ['makes no guess before 2 s', { stillFor: 1950 }, [{ ...loop, still: 1950 }], []],
    ['guesses after a moment the second time', { stillFor: 50, hasGuessed: true }, [{ still: 50 }], [ANY]],
    ['makes no guess while a thread is on its way', { hasPlace: true }, [loop], []],
    ['makes no guess with maxLentThreads: 0', { maxGuesses: 0, maxGuessesWasGiven: true }, [callback], []],
    ['tries the newest callback or loop first', {}, [loop, callback], ['nested from 9', 'guess from 5', ANY]],
    [
      'holds a callback to a bound that was given',
      { maxGuessesWasGiven: true },
      [callback],
      ['guess from 9', ANY],
    ],
    ["at the bound, lends only for a job that can't wait", AT_BOUND, [loop], [BEYOND]],
    ['at the bound, still follows a recursion', AT_BOUND, [callback], ['nested from 9', BEYOND]],
    ['with maxThreads: 1, runs no unrelated job', { oneAtATime: true }, [reader, loop], ['guess from 5']],
    ['unless it was given a bound', { oneAtATime: true, maxGuessesWasGiven: true }, [reader], [ANY]],
    [
      'and at the bound keeps to new jobs',
      { ...AT_BOUND, oneAtATime: true },
      [loop],
      ['guess from 5, beyond the bound'],
    ],
  ] as const)
    it(title, () => {
      const guesses = guessesToTry({ ...STANDSTILL, ...changes }, [...waiters]);
      const told = guesses.map(
        ({ kind, since, beyondBound }) => `${kind} from ${since}${beyondBound ? ', beyond the bound' : ''}`,
      );
      expect(told).to.deep.equal(expected);
    });
});
