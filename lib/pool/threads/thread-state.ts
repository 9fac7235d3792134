import type { Job } from '../job/job.js';
import type { ExitReason } from '../types.js';
import type { Shutdown } from '../../host/shutdown.js';

/**
 *            unresponsive   updating
 *                      ▲▼   ▲▼
 *     starting ──▶    ready    ◀──▶ cancelling
 *         └─────────────┴───────────────┴──▶ stopping ──▶ exited
 *
 * `clear` undoes whatever would end the state. docs/architecture.md lists who ends each, and when.
 */
export type ThreadState =
  | { tag: 'starting'; clear: () => void }
  | { tag: 'ready' }
  /** It leaves work untaken, so something that a task left behind may be hogging it. */
  | { tag: 'unresponsive' }
  /** It is running its teardown, which `shutdown` limits, and then a new `setup`. */
  | { tag: 'updating'; since: number; shutdown?: Shutdown; clear: () => void }
  /** Its task was cancelled and is within its grace. */
  | { tag: 'cancelling'; job: Job; clear: () => void }
  /** The first reason wins. Without a `shutdown` it is being terminated, or has died. */
  | { tag: 'stopping'; reason: ExitReason; error?: unknown; shutdown?: Shutdown; unanswered?: boolean }
  | { tag: 'exited' };
