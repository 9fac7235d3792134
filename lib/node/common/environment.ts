// A thread inherits its variables, and then undoes what has changed since its pool took them. It is not given them
// as its `env`, because Node would then obey `NODE_OPTIONS` as it is now, and refuse one that is meant for other programs.

/** Variables to set, and without a value, to delete. */
export type EnvironmentChanges = [name: string, value: string | undefined][];

/** What turns this thread's variables into the wanted ones. */
export function changesToReach(wanted: NodeJS.ProcessEnv): EnvironmentChanges {
  const current = new Map(Object.entries(process.env));
  const added = [...current.keys()].filter(name => !Object.hasOwn(wanted, name));
  const changed = Object.entries(wanted).filter(([name, value]) => current.get(name) !== value);
  return [...added.map((name): [string, undefined] => [name, undefined]), ...changed];
}

export function changeEnvironment(changes: EnvironmentChanges): void {
  for (const [name, value] of changes) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
}
