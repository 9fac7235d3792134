import { Subject } from 'rxjs';
import { callback } from 'rxthreads';
import type { Kind } from './steps';

/** A call that is ready to be subscribed. */
export interface Plan {
  method: string;
  args: unknown[];
  /** Its result, if that is its whole input. */
  expected?: number[];
  /** What its caller does as soon as it has subscribed. */
  afterwards?(): void;
}

async function* slowly(values: unknown[]) {
  for (const value of values) {
    yield value;
    await new Promise(setImmediate);
  }
}

export function plan(kind: Kind, number: number): Plan {
  const expected = Array.from({ length: 2 + (number % 4) }, (_, index) => number * 10 + index);
  const values = expected.map(item => ({ item }));
  const bad = { item: () => {} };
  switch (kind) {
    case 'list':
      return { method: 'gather', args: [values], expected, afterwards: () => values.pop() };
    case 'subject': {
      const subject = new Subject();
      const afterwards = () => {
        for (const value of values) subject.next(value);
        subject.complete();
      };
      return { method: 'gather', args: [subject], expected, afterwards };
    }
    case 'iterable':
      return { method: 'gather', args: [slowly(values)], expected };
    case 'callback':
      return {
        method: 'ask',
        args: [expected.length, callback((index: number) => expected[index])],
        expected,
      };
    case 'bad argument':
      return { method: 'gather', args: [[...values, bad]] };
    case 'bad input':
      return { method: 'gather', args: [slowly([...values, bad])] };
    case 'bad result':
      return { method: 'badResult', args: [] };
    case 'reference as progress':
      return { method: 'referenceAsProgress', args: [] };
    default:
      return { method: kind, args: [] };
  }
}
