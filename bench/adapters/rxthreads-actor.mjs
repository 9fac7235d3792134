import { adapt, load } from './rxthreads.mjs';

export async function open({ module }) {
  const { spawn } = await load();
  return adapt(await spawn(module).start());
}
