import type { Hello } from '../transport/protocol/commands.js';
import { openParcel } from '../values/parcel.js';
import type { HookEnds } from './hook-ends.js';
import { construct, objectTasks } from './instance.js';
import type { Service } from './port-runner.js';
import { keysOf, sessionsOf } from './port-server.js';
import { refuseCode } from './references.js';
import { Sessions } from './sessions.js';
import { Tasks, type Definer, type TaskSet } from './tasks.js';

/** Begins to serve other tabs. @returns a function that stops serving them */
type ServeTabs = (service: Service) => () => void;

/** The part of a host's support that an actor needs. */
export interface ActorSupport {
  define: Definer;
  /** Absent on the calling thread, which goes on serving its ports after an actor has closed. */
  hasOwnThread?: true;
  /** Waits until no other worker of this origin is the actor of that name, and gives the way to serve other tabs. */
  share?(name: string): Promise<ServeTabs>;
}

/** What only an actor's worker does: it builds the instance, and may share the instance with other tabs. */
export class ServedActor {
  /** The object whose methods are the actor's tasks, once `build` has run. */
  instance: Partial<Disposable & AsyncDisposable> | undefined;
  readonly #sessions = new Sessions();
  #serveTabs: ServeTabs | undefined;
  #stopSharing: (() => void) | undefined;

  constructor(
    private readonly spec: NonNullable<Hello['actor']>,
    private readonly support: ActorSupport,
    private readonly service: Service,
  ) {}

  /** Only the function that `carry.task` names. Others may call an actor too, and must reach no more of its module. */
  carriersIn(loaded: TaskSet): Tasks {
    const carriers = new Map([...loaded].filter(([name]) => name === this.spec.carry));
    return new Tasks(carriers, this.support.define);
  }

  /** For a shared actor, waits until this worker is the host. Pass the outcome to `becomeHost`. */
  waitToHost(): Promise<ServeTabs> | undefined {
    const { sharedAs } = this.spec;
    return sharedAs === undefined ? undefined : this.support.share!(sharedAs);
  }

  becomeHost(serveTabs: ServeTabs | undefined): void {
    this.#serveTabs = serveTabs;
  }

  /** Builds the instance. @returns the tasks that the actor's jobs see */
  build(loaded: TaskSet, hookEnds: HookEnds): Tasks {
    const methods = this.#methodsFrom(loaded, hookEnds);
    this.instance = methods.owner;
    if (this.instance) {
      keysOf.set(this.instance, this.service.keys);
      if (this.support.hasOwnThread) sessionsOf.set(this.instance, this.#sessions);
    }
    // Other tabs can send no code, and a page must work alike whichever tab is the host.
    const isShared = this.spec.sharedAs !== undefined;
    return new Tasks(methods, isShared ? refuseCode : this.support.define);
  }

  #methodsFrom(loaded: TaskSet, hookEnds: HookEnds): TaskSet {
    const { spec } = this;
    if (spec.class === undefined) return objectTasks(loaded);
    const args = hookEnds.open(openParcel(spec.args) as unknown[], spec.live);
    return construct(loaded, spec.class, args);
  }

  /** Does nothing unless the actor is shared. */
  startSharing(): void {
    this.#stopSharing = this.#serveTabs?.({ ...this.service, sessions: this.#sessions });
  }

  stopSharing(): void {
    this.#stopSharing?.();
  }

  /** Ends the sessions of other tabs and of exposed ports, and waits until their references have been disposed. */
  closeSessions(): Promise<unknown> {
    return this.#sessions.close();
  }
}
