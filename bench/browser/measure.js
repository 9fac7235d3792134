// Runs in the page. Each library's page offers its way to run an increment and an echo on one worker.
import { callRate, check, incrementRate } from '../harness/drive.mjs';

const loads = {
  increments: ({ increment }, values, ms) => incrementRate(increment, { inFlight: 1000, ms }),

  async echoes({ echo }, values, ms) {
    const valueAt = index => values[index % values.length];
    const verify = (result, index) => check(result.at(-1).hexcode, valueAt(index).at(-1).hexcode);
    const rate = await callRate(index => echo(valueAt(index)), verify, { inFlight: 1, ms });
    // A whole comparison takes about as long as an echo, so it is made off the clock.
    for (const value of values) check(JSON.stringify(await echo(value)), JSON.stringify(value));
    return rate;
  },
};

export function offer(open) {
  window.start = async json => {
    const values = JSON.parse(json);
    const library = await open();
    check(await library.increment(0), 1);
    window.measure = ({ load, ms }) => loads[load](library, values, ms);
  };
}
