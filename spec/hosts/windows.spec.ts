import { expect } from 'chai';
import { EventEmitter } from 'node:events';
import { windowsKiller } from '../../lib/node/start/process/kill';

class FakeProcess extends EventEmitter {
  readonly pid = 42;
  readonly signalCode = null;
  exitCode: number | null = null;
  kills = 0;

  kill() {
    this.kills++;
  }

  exit(code: number) {
    this.emit('exit', (this.exitCode = code));
  }
}

function windows(env: NodeJS.ProcessEnv = { SystemRoot: 'D:\\Win' }) {
  const [child, taskkill, commands] = [new FakeProcess() as any, new FakeProcess(), [] as string[]];
  const spawn = (file: string, args: string[]) => (commands.push([file, ...args].join(' ')), taskkill);
  return { child, taskkill, commands, killer: windowsKiller(spawn as any, env) };
}

describe('Killing a child on Windows', () => {
  it("uses the system's own taskkill, on the whole tree", () => {
    const { child, taskkill, commands, killer } = windows();
    killer.kill(child);
    child.exit(1);
    taskkill.exit(0);
    expect([commands, child.kills]).to.deep.equal([['D:\\Win\\System32\\taskkill.exe /pid 42 /t /f'], 0]);
  });

  it('never uses the id of a child that has exited', () => {
    const { child, taskkill, commands, killer } = windows();
    killer.kill(child);
    child.exit(0);
    killer.sweep(child);
    killer.kill(child);
    expect([commands.length, taskkill.kills, child.kills]).to.deep.equal([1, 1, 0]);
  });

  it('kills the child alone when taskkill is missing, fails, or may not be started', () => {
    const [missing, failing, lost, relative] = [
      windows(),
      windows(),
      windows({}),
      windows({ SystemRoot: '.' }),
    ];
    const all = [missing, failing, lost, relative];
    for (const { killer, child } of all) killer.kill(child);
    missing.taskkill.emit('error', new Error('ENOENT'));
    failing.taskkill.exit(1);
    expect(all.map(({ child }) => child.kills)).to.deep.equal([1, 1, 1, 1]);
    expect([...lost.commands, ...relative.commands]).to.deep.equal([]);

    const { child } = windows();
    windowsKiller(() => expect.fail('Access denied'), { SystemRoot: 'D:\\Win' }).kill(child);
    expect(child.kills).to.equal(1);
  });
});
