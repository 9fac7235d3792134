import { expect } from 'chai';
import { failure, open, OWNERS } from '../support';

describe('An error from result()', () => {
  async function inner(task: any) {
    await task.result();
  }
  async function outer(task: any) {
    await inner(task);
  }

  for (const [owner, start] of Object.entries(OWNERS)) {
    it(`has the task's frames and then those that await it, for ${owner}`, async () => {
      const { stack } = await failure(outer((await start()).reportThen('throw')));
      expect(stack).to.match(/at .*reportThen[^]*at async inner .*\n +at async outer /);
    });
  }

  it('has the frames that await it when the task did not throw', async () => {
    const error = await failure(outer(open().tasks.absent()));
    expect(error.code).to.equal('ERR_TASK_UNKNOWN');
    expect(error.stack).to.match(/at async inner .*\n +at async outer /);
  });

  it("is left as it is if it is the caller's own", async () => {
    const thrown = new Error('shared');
    const { stack } = thrown;
    const capture = () => {
      throw thrown;
    };
    const { add } = open({ carry: { task: 'add', capture } }).tasks;
    expect(await failure(outer(add()))).to.equal(thrown);
    expect(thrown.stack).to.equal(stack);
  });
});
