// A message that can't be deserialized tells its receiver nothing, not even which job it was for. So one that is at
// risk of that follows a label, a small message that names its job.
import type { JobCommand } from '../protocol/commands.js';
import type { Link } from '../protocol/link.js';
import type { ReplyKind } from '../protocol/replies.js';
import { Unreadable } from '../../values/parcel.js';
import { withArticle } from '../../values/article.js';

export type CommandLabel = Extract<JobCommand, { type: 'label' }>;
/** A `PortReply` without its parcel. */
export type ReplyLabel = [job: number, kind: ReplyKind, detail: number];

export const isReplyLabel = (message: unknown): message is ReplyLabel =>
  Array.isArray(message) && message.length === 3;

/**
 * Call just before the message is posted. Throws if the link refuses what that holds.
 * @param risks see `Packed.risks`
 */
export function postLabel(link: Link, label: CommandLabel | ReplyLabel, risks: string[] = []): void {
  const refused = risks.find(tag => link.refuses?.test(tag));
  if (refused) throw new TypeError(`${withArticle(refused)} can't be shared between tabs`);
  link.post(label);
}

export const undeserialized = (): Unreadable => new Unreadable('it could not be deserialized');

/** Chromium gives `null` in place of a message that is too deep for it. No message of a connection is `null`. */
export const orUnreadable = <T>(message: T | null): T | Unreadable =>
  message === null ? undeserialized() : message;
