// The shared memory of a pool: one board and its area, where the pool posts jobs, and a ring of replies for each
// worker. A worker can be terminated between any two instructions, so nothing here is a lock, and a record
// is published only once it is whole. Words that different threads write are a cache line apart.

/** Indexes into the board as 32-bit words. */
export const enum BoardWord {
  /** How many tickets have been listed. The pool writes it. */
  Listed = 0,
  /** Every listed ticket before this one is claimed or void. Anyone moves it forward, by compare-and-swap. */
  Cursor = 16,
  /** Counts the times that a worker fell asleep, which spares the pool asking each. Workers add to it. */
  Sleeps = 32,
  /** 1 while a core is free for an idle worker to spin on. The pool writes it. */
  Spin = 48,
  /** A ring of `List.Size` tickets, in the order in which they are to start. The pool writes it. */
  List = 64,
}

export const enum List {
  Size = 2048,
  Mask = Size - 1,
}

/** A slot stands for one job, and takes one cache line. */
export const enum Slot {
  Count = 1024,
  Words = 16,
  First = BoardWord.List + List.Size,
}

/** The words of a slot, counted from its state word. The pool writes them before it publishes the ticket. */
export const enum SlotWord {
  Flags = 1,
  /** Where the target's text is in the job area. */
  TargetAt,
  /** Where the arguments are. The worker sets it to 0 once it has read them. */
  ArgumentsAt,
  /** Two words, an f64: when its `maxWait` runs out, or 0. The pool's timer can't revoke it while that thread is blocked. */
  ExpiresAt,
}

/** The jobs themselves are in an area of their own. The system provides only the pages that get used. */
export const enum Area {
  Bytes = 1 << 23,
  /** A larger job goes by the port. */
  MaxJob = Bytes / 2,
}

export const BOARD_BYTES = (Slot.First + Slot.Count * Slot.Words) * 4;

/** The index of a slot's state word. */
export const stateOf = (slot: number): number => Slot.First + slot * Slot.Words;

/** A ticket names one use of a slot, so that a worker holding a stale one claims nothing. It is positive. */
export const enum Ticket {
  SlotMask = Slot.Count - 1,
  SerialShift = 10,
  SerialMask = 0x1ffff,
  Listed = 1 << 27,
  Direct = 1 << 28,
  /** The job is not in the slot. It comes by the port. */
  ByPort = 1 << 29,
}

export const ticketFor = (kind: number, serial: number, slot: number): number =>
  kind | ((serial & Ticket.SerialMask) << Ticket.SerialShift) | slot;

/**
 * A state word is a ticket while its job is open, 0 once revoked, and negative once claimed. Every step
 * is one compare-and-swap, which settles each race between a worker and the pool:
 *
 *     the worker:  ticket → Running     Running or Cancelled → Finished
 *     the pool:    ticket → 0           Running → Cancelled → Terminating
 */
export const enum Phase {
  Running,
  Finished,
  /** It is within its grace. */
  Cancelled,
  /** Its thread is being terminated, and must claim nothing more. */
  Terminating,
}

export const claimed = (owner: number, phase: Phase): number => -((owner << 2) | phase);
export const ownerOf = (state: number): number => (state < 0 ? -state >> 2 : 0);

/** Indexes into a worker's ring as 32-bit words. Counters wrap at 32 bits. */
export const enum RingWord {
  /** Bytes of replies published. The worker writes it. */
  Written = 0,
  /** Two words, an f64: when the running task started, or 0. The worker writes it. Only statistics use it. */
  StartedAt = 2,
  /** Bytes of replies read. The pool writes it. */
  Read = 16,
  /** The weight of the progress and output delivered. The pool writes it. */
  Acknowledged = 17,
  /** The ticket of the last job meant for this worker alone, or 0 if revoked. The pool writes it. */
  Direct = 32,
  /** Counts those jobs, as a ticket can recur. The pool writes it, after the ticket. */
  Directs = 35,
  /** 1 while the worker may claim listed tickets. The pool writes it; a worker that must pause clears it. */
  Active = 33,
  /** 1 while the worker needs a wake-up to notice a job. The worker sets it; whoever ends that clears it. */
  WorkerAsleep = 34,
  /** 1 while the pool needs a wake-up to notice a reply. The pool sets it; whoever ends that clears it. */
  PoolAsleep = 48,
  // The worker sets these two when it lacks room or credit, and the pool clears them when it gives some. Both
  // can be set: a timer may block on output while a generator waits.
  /** 1 while the worker is in `Atomics.wait` on this word. */
  Blocked = 49,
  /** 1 while the worker is in its event loop, and needs a wake-up. */
  Starved = 50,
  /** 1 while a task has gone back to the event loop, so that cancelling it needs a wake-up. The worker writes it. */
  Suspended = 51,
  /** Like `PoolAsleep`, but the pool looks again by itself soon, so only a reply that can't wait for that wakes it. */
  PoolResting = 52,
}

/**
 * A record is a word with its `ReplyKind`, this bit and its slot in the upper half; a word with its size, a
 * multiple of 8; the start and run time as two f64 if it ends the job; then its value. A record is never
 * split: it may run past the ring's end into a margin, and the next one then starts at the beginning.
 */
export const enum Ring {
  First = 256,
  Size = 1 << 20,
  MaxRecord = Size / 2,
  Bytes = First + Size + MaxRecord,
  Header = 8,
  EndingHeader = 24,
  KindMask = 15,
  /** The value is the next parcel on the port. The record takes up its size all the same, to bound what is unread. */
  ByPort = 16,
}

/** The byte counter after a record that began at `count` and took `size` bytes. */
export const advance = (count: number, size: number): number =>
  (count + Math.min(size, Ring.Size - (count & (Ring.Size - 1)))) | 0;

export const offsetOf = (count: number): number => Ring.First + (count & (Ring.Size - 1));

/** Clears a word that is 0 or 1, and says whether it was set. The read first spares the cache line a write. */
export const clear = (words: Int32Array, index: RingWord): boolean =>
  Atomics.load(words, index) === 1 && Atomics.exchange(words, index, 0) === 1;
