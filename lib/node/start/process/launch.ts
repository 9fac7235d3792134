import { processText } from '../../common/entry-texts.js';
import { Fd } from '../../common/frames.js';
import { pathOfText, processCodeFor } from '../../common/from-text.js';
import { ownFiles } from '../../common/own-files.js';
import { mayBeConfined } from './flags.js';

/** How a child is started. Its flags depend on its variables, so they are settled together. */
export interface Launch {
  args: string[];
  variables: NodeJS.ProcessEnv;
  /** The child's descriptor for the pool's messages. */
  commands: Fd;
  /** The entry's text, if it has no file. The child reads it ahead of those messages. */
  text?: Buffer;
}

export function launchOf(flags: string[], argv: string[], variables: NodeJS.ProcessEnv): Launch {
  const commands = mayBeConfined(flags, variables) ? Fd.ConfinedCommands : Fd.Commands;
  const path = ownFiles()?.process;
  if (path) return { args: [...flags, path, ...argv], variables, commands };
  const text = Buffer.from(processText());
  const code = processCodeFor(commands, text.length);
  return { args: [...flags, '-e', code, pathOfText('process'), ...argv], variables, commands, text };
}
