/** How many workers may be inside one another. A file that starts itself by mistake would go on without end. */
export const MAX_NESTING = 8;

export const nestedTooDeep = (): Error =>
  new Error(
    `Workers may nest ${MAX_NESTING} deep, and this one would be deeper. If a file starts workers that load that same file, it must start them only if (!isWorker)`,
  );
