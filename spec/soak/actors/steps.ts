import fc from 'fast-check';

/** The calls that have a value which can't be sent. */
export const BAD_KINDS = ['bad argument', 'bad input', 'bad result'] as const;

const GOOD_KINDS = [
  'list',
  'subject',
  'iterable',
  'callback',
  'watch',
  'reference',
  'reference as progress',
] as const;

export type Kind = (typeof GOOD_KINDS | typeof BAD_KINDS)[number];

export interface CloseOptions {
  force?: boolean;
  timeout?: number;
}

/** `pick` chooses among whatever there is by then: the actor and its references, or the open calls. */
export type Step =
  | { type: 'call'; kind: Kind; pick: number; key: string | undefined; byTask: boolean }
  | { type: 'cancel'; pick: number }
  | { type: 'close a reference'; pick: number; options: CloseOptions }
  | { type: 'close'; options: CloseOptions }
  | { type: 'crash' | 'let a turn pass' | 'wait for an answer' };

export interface Scenario {
  steps: Step[];
  /** What is done just before the actor is closed. */
  ending: 'leave references' | 'close references' | 'close references, and wait';
}

const pick = fc.nat(20);
const options = fc.constantFrom<CloseOptions>({}, {}, {}, { force: true }, { timeout: 2 });

const call = fc.record({
  type: fc.constant('call' as const),
  kind: fc.constantFrom<Kind>(...GOOD_KINDS, ...BAD_KINDS, 'reference', 'reference'),
  pick,
  key: fc.constantFrom(undefined, undefined, 'a', 'b'),
  byTask: fc.constantFrom(false, false, false, true),
});

const step = fc.oneof<fc.WeightedArbitrary<Step>[]>(
  { weight: 100, arbitrary: call },
  { weight: 20, arbitrary: fc.record({ type: fc.constant('cancel'), pick }) },
  { weight: 16, arbitrary: fc.record({ type: fc.constant('close a reference'), pick, options }) },
  { weight: 16, arbitrary: fc.constant({ type: 'let a turn pass' }) },
  { weight: 24, arbitrary: fc.constant({ type: 'wait for an answer' }) },
  { weight: 1, arbitrary: fc.constant({ type: 'crash' }) },
  { weight: 1, arbitrary: fc.record({ type: fc.constant('close'), options }) },
);

/** These calls find a supervised actor still starting. */
const opening = fc.array(call, { minLength: 10, maxLength: 10 });
const rest = fc.array(step, { minLength: 40, maxLength: 110, size: 'max' });

export const scenarios: fc.Arbitrary<Scenario> = fc.record({
  steps: fc.tuple(opening, rest).map(parts => parts.flat()),
  ending: fc.constantFrom('leave references', 'close references', 'close references, and wait'),
});
