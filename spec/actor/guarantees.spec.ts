import { ACTOR_GUARANTEES } from '../support/actor-guarantees';
import { everywhere } from '../support/everywhere';

describe('The guarantees of an actor', () => everywhere(ACTOR_GUARANTEES));
