/**
 * A target turns a workload's results into rows of the summary. It gives none if the run left out a library
 * that it needs.
 *
 * @typedef {{ title: string, ours: string, against?: string, ratio?: string, target: string, met?: boolean }} Row
 * @typedef {(results: object[], workload: object) => Row[]} Target
 */
import { roleOf } from '../adapters/index.mjs';
import { figure, outcome, quantity, threadCount, times } from '../report/format.mjs';
import { ranked, ratioOf } from './statistics.mjs';

const withRole = (results, role) => results.filter(({ lib }) => roleOf(lib) === role);

/** How many times better `ours` is than `other`. */
const advantage = (ours, other, better) =>
  better === 'higher' ? ours.value.median / other.value.median : other.value.median / ours.value.median;

function againstBest(role, least, target) {
  return (results, { title, unit, better }) => {
    const [best] = ranked(withRole(results, role), better);
    if (!best) return [];
    const all = ranked(withRole(results, 'ours'), better).sort((a, b) => a.lib.localeCompare(b.lib));
    return all.map(ours => {
      const ratio = advantage(ours, best, better);
      return {
        title: all.length > 1 ? `${title} (${ours.lib})` : title,
        ours: figure(ours.value, unit),
        against: `${best.lib}, ${figure(best.value, unit)}`,
        ratio: times(ratio),
        target,
        met: least === undefined ? undefined : ratio >= least,
      };
    });
  };
}

export const timesBestPeer = least => againstBest('peer', least, least === 1 ? 'no slower' : `${least}×`);

/** Shows the ratio, and passes no judgement on it. */
export const besideBestPeer = againstBest('peer', undefined, 'none');

export const nearBaseline = percent => againstBest('baseline', 1 / (1 + percent / 100), `within ${percent}%`);

export const shareOfBaseline = least => againstBest('baseline', least, `${least}×`);

export const matchesBaseline = wording => againstBest('baseline', 1, wording);

/** A bound on the figure itself, shown beside the baseline's. */
function besideBaseline(target, isMet) {
  return (results, workload) =>
    bound((ours, baseline) => ({
      ours: outcome(ours, workload.unit),
      against: baseline && `${baseline.lib}, ${outcome(baseline, workload.unit)}`,
      target,
      met: isMet(ours.value.median),
    }))(results, workload);
}

export const underSeconds = most => besideBaseline(`under ${most} s`, value => value < most);

export const atLeastShare = least => besideBaseline(quantity(least, 'share'), value => value >= least);

/** Holds just one way of using rxthreads to a target, and names it. */
export function forLibrary(name, target) {
  return (results, workload) =>
    target(
      results.filter(({ lib }) => lib === name || roleOf(lib) !== 'ours'),
      { ...workload, title: `${workload.title} (${name})` },
    );
}

/** Compares rxthreads with itself at another thread count. */
export function timesOwn({ threads, against, least }) {
  return (results, { title, unit, better }) => {
    const at = count => withRole(results, 'ours').find(result => result.threads === count);
    const [ours, other] = [at(threads), at(against)];
    if (!ours || !other) return [];
    const ratio = advantage(ours, other, better);
    return [
      {
        title,
        ours: figure(ours.value, unit),
        against: `${threadCount(against)}, ${figure(other.value, unit)}`,
        ratio: times(ratio),
        target: `${least}×`,
        met: ratio >= least,
      },
    ];
  };
}

/** Judges the sweep by its worst shape and size. */
export function lowestRatio(cells, { title, unit }) {
  const [worst] = cells.filter(({ ours, peer }) => ours && peer).sort((a, b) => ratioOf(a) - ratioOf(b));
  if (!worst) return [];
  return [
    {
      title: `${title}, at its lowest (${worst.shape}, ${quantity(worst.size, 'bytes')})`,
      ours: figure(worst.ours.value, unit),
      against: `${worst.peer.lib}, ${figure(worst.peer.value, unit)}`,
      ratio: times(ratioOf(worst)),
      target: 'no slower',
      met: ratioOf(worst) >= 1,
    },
  ];
}

/** A bound on the result that counts. `judge(ours, baseline)` gives the row; the title is optional. */
export function bound(judge) {
  return (results, { title, better }) => {
    const [ours] = ranked(withRole(results, 'ours'), better);
    const [baseline] = ranked(withRole(results, 'baseline'), better);
    const row = ours && judge(ours, baseline);
    return row ? [{ title, ...row }] : [];
  };
}

export const judge = (workload, results) => workload.targets.flatMap(target => target(results, workload));
