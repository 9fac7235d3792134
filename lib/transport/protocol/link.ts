/** One end of an ordered, two-way message pipe. Each host supplies its own. */
export interface Link {
  post(message: unknown, transfer?: object[]): void;
  /** Set if it can move nothing, as it leaves the process. */
  readonly copies?: boolean;
  /** Matches the tags of the host's objects that must not be sent over it, though `post` would take them. */
  readonly refuses?: RegExp;
  /** False until a worker that the user's own function started has called `expose`. */
  readonly connected?: boolean;
  /** Whether all that the worker posted is sure to have been heard by the time that its exit is. */
  readonly losesNothing?: boolean;
  /** A message that can't be deserialized is heard as an `Unreadable`. */
  listen(listener: (message: unknown) => void): void;
  /** Hands the listener a waiting message without a turn of the event loop. False if it handed none. */
  pull(): boolean;
  /** Like `pull`, but cheap enough to call in a busy loop, as it looks only now and then. */
  peek?: () => void;
  /** Where nothing can be pulled: calls back once the listener has had the messages that were waiting. */
  catchUp?: (callback: () => void, msAway?: number) => void;
  /** Blocks until the listener has had a message. Only where that is possible. */
  wait?: () => void;
  /** The link calls it before it says that its worker is closing, as the worker's code runs on for a turn. */
  onClose?: () => void;
}
