import { attachWith } from '../../actor/attach.js';
import type { AttachFunction } from '../../actor/types.js';

export const attach: AttachFunction = /* @__PURE__ */ attachWith();
