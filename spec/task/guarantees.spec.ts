import { open } from '../support';
import { guarantees } from '../support/guarantees';

describe('The guarantees of a task', () => {
  describe('on a thread', () => guarantees({ shared: true, open: async options => open(options).tasks }));
  describe('in a process', () =>
    guarantees({ shared: false, open: async options => open({ ...options, isolation: 'process' }).tasks }));
});
