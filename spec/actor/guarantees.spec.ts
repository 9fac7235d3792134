import { ACTOR_GUARANTEES } from '../guarantees/actors';
import { everywhere } from '../support/everywhere';

describe('The guarantees of an actor', () => everywhere(ACTOR_GUARANTEES));
