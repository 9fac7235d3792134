import { REACHED_GUARANTEES } from '../guarantees/actors';
import { onKind } from '../support/everywhere';
import { slow } from '../support/slow';

describe('The guarantees of an actor that is reached another way', () => {
  const all = Object.values(REACHED_GUARANTEES).flat();
  describe('on a thread', () => onKind('on a thread', all));
  describe('on the calling thread', () => onKind('on the calling thread', all));
  // A port can't go to a process.
  slow.describe('in a process', () =>
    onKind('in a process', [...REACHED_GUARANTEES['a reference'], ...REACHED_GUARANTEES['a supervisor']]),
  );
});
