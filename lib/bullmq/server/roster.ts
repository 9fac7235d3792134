import { platform } from '../../platform/platform.js';
import type { Announcement } from '../format/format.js';
import { BEAT_MS, type Mailboxes } from '../redis/mailboxes.js';

/** By then every server has announced itself, to a Redis that had lost their keys. */
const DOUBT_MS = 1.5 * BEAT_MS;
/** How soon a change in what a server is running is announced. */
const CHANGE_MS = 50;

/** Tells the queue of one server, and that server of the others. */
export class Roster {
  /** When the latest announcement that Redis has answered was sent. */
  announcedAt = -Infinity;
  #doubtUntil = 0;
  #others: Announcement[] = [];
  #othersAt = -Infinity;
  #pending: Promise<void> | undefined;
  #planned = false;
  #stopped = false;

  constructor(
    private readonly id: string,
    private readonly mailboxes: Promise<Mailboxes>,
    private readonly describe: () => Announcement,
    private readonly report: (error: unknown) => void,
  ) {}

  /** One at a time, so that they don't pile up while Redis is away. It never rejects. */
  announce(): Promise<void> {
    this.#pending ??= this.mailboxes
      .then(
        mailboxes => this.#send(mailboxes).catch(this.report),
        () => {},
      )
      .then(() => {
        this.#pending = undefined;
      });
    return this.#pending;
  }

  async #send(mailboxes: Mailboxes): Promise<void> {
    if (this.#stopped) return;
    const sentAt = platform.now();
    if (!(await mailboxes.announce(this.id, this.describe()))) this.#doubtUntil = platform.now() + DOUBT_MS;
    this.announcedAt = sentAt;
  }

  announceSoon(): void {
    if (this.#planned) return;
    this.#planned = true;
    const announce = (): void => {
      this.#planned = false;
      void this.announce();
    };
    platform.timer(announce, CHANGE_MS, true);
  }

  /** Whether another live server may have all of these names, or with none, any task. Only a yes is remembered. */
  async othersHave(names: string[] = []): Promise<boolean> {
    const has = ({ tasks, loading }: Announcement): boolean =>
      loading === true || (tasks.length > 0 && names.every(name => tasks.includes(name)));
    if (platform.now() - this.#othersAt < BEAT_MS && this.#others.some(has)) return true;
    await this.announce();
    this.#others = await (await this.mailboxes).servers(this.id);
    this.#othersAt = platform.now();
    return this.#others.some(has) || platform.now() < this.#doubtUntil;
  }

  stop(): void {
    this.#stopped = true;
  }

  async withdraw(): Promise<void> {
    this.stop();
    await (await this.mailboxes).withdraw(this.id);
  }
}
