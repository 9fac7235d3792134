import { superviseWith } from '../../actor/supervise.js';
import type { Supervise } from '../../actor/types.js';

export const supervise: Supervise = /* @__PURE__ */ superviseWith({});
