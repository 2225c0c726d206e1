import { lengthAt } from "../common/lists.js";
import { largest } from "../common/logarithms.js";
import type { Network } from "../network/network.js";
import { type CostModel, logStepCosts, logTreeCost } from "../objectives/cost-model.js";
import type { ScoredSlice } from "../objectives/objective.js";
import { logCosts, logTotals } from "../tree/costs.js";
import { Coverage } from "../tree/coverage.js";
import { LOG_MARGIN, logSliceCount } from "../tree/sliced.js";
import type { Steps } from "../tree/steps.js";

/** A share below this is rounding error. */
const NO_SHARE = 1e-9;

/** How to rank the indices that could be sliced next. */
export interface Ranking {
  /** Lower is better. */
  readonly score: (slice: ScoredSlice) => number;
  /** A result that is too large weighs its size to this power. */
  readonly sharpness: number;
}

/** An index, and what slicing it would give. */
export interface Candidate {
  readonly index: number;
  readonly totals: ScoredSlice;
}

/** Each of `logs` as a fraction of the largest. */
function relative(logs: Float64Array): Float64Array {
  const top = largest(logs);
  return logs.map((value) => 2 ** (value - top));
}

/** Chooses indices to slice from one tree. Each choice takes time linear in the network. */
export class SliceChooser {
  /** In proportion to the time that one choice takes. */
  readonly workPerChoice: number;
  readonly #network: Network;
  readonly #steps: Steps;
  readonly #model: CostModel;
  readonly #allowOuter: boolean;
  readonly #coverage: Coverage;

  constructor(network: Network, steps: Steps, model: CostModel, allowOuter: boolean) {
    this.workPerChoice = network.terms.items.length + steps.length + 1;
    this.#network = network;
    this.#steps = steps;
    this.#model = model;
    this.#allowOuter = allowOuter;
    this.#coverage = new Coverage(network, steps);
  }

  /** Slices until no result is clearly above `targetSize`, or until `mayContinue` says no. */
  narrow(
    start: readonly number[],
    targetSize: number,
    { score, sharpness }: Ranking,
    mayContinue: () => boolean,
  ): number[] {
    const sliced = [...start];
    while (mayContinue()) {
      const best = bestCandidate(this.candidates(sliced, sharpness, targetSize), score);
      if (best === undefined) break;
      sliced.push(best.index);
    }
    return sliced;
  }

  /** The indices that shrink a result above `targetSize`; without one, all that may be sliced. */
  candidates(sliced: readonly number[], sharpness: number, targetSize?: number): Candidate[] {
    const network = this.#network;
    const coverage = this.#coverage;
    const logSizes = network.logSizes.slice();
    for (const index of sliced) logSizes[index] = 0;
    const costs = logCosts({ ...network, logSizes }, this.#steps);
    const { log2Flops, log2Write, log2Size } = logTotals(costs);
    const maxWidth = targetSize === undefined ? -Infinity : Math.log2(targetSize) + LOG_MARGIN;
    if (log2Size <= maxWidth) return [];

    const widths = costs.sizes.subarray(network.numTensors);
    const isWidest = widths.map((width) => (width > log2Size - LOG_MARGIN ? 1 : 0));
    const nextWidth = largest(
      widths.filter((_, step) => !isWidest[step]),
      0,
    );
    const excess = widths.map((width) => (width > maxWidth ? sharpness * width : -Infinity));
    const ofExcess = coverage.shares(relative(excess), "held");
    const ofWidest = coverage.shares(isWidest, "held");
    const ofWrite = coverage.shares(relative(widths), "held");
    const ofFlops = coverage.shares(relative(costs.flops), "involved");
    const { kind } = this.#model;
    let ofCost = kind === "flops" ? ofFlops : ofWrite;
    if (kind === "combo" || kind === "limit") {
      // Slightly hopeful: the step that sums an index writes no less for its being sliced.
      ofCost = coverage.shares(relative(logStepCosts(this.#model, costs)), "involved");
    }
    const log2Cost = logTreeCost(this.#model, costs);
    const logSlices = logSliceCount(network, sliced);

    const candidates: Candidate[] = [];
    for (let index = 0; index < network.numIndices; index++) {
      const bits = logSizes[index];
      if (bits === 0 || lengthAt(network.holders, index) === 0) continue;
      if (network.isOutput[index] && !this.#allowOuter) continue;
      if (targetSize !== undefined && ofExcess[index] < NO_SHARE) continue;
      // The steps that an index does not touch are repeated in every slice.
      const growth = (share: number): number =>
        Math.log2(share + (1 - share) * network.sizes[index]);
      const width =
        ofWidest[index] > 1 - NO_SHARE ? Math.max(log2Size - bits, nextWidth) : log2Size;
      const totals = {
        log2Flops: log2Flops + logSlices + growth(ofFlops[index]),
        log2Write: log2Write + logSlices + growth(ofWrite[index]),
        log2Size: width,
        log2Cost: kind === "size" ? width : log2Cost + logSlices + growth(ofCost[index]),
        log2Reduction: Math.min(bits - growth(ofExcess[index]), log2Size - maxWidth),
      };
      candidates.push({ index, totals });
    }
    return candidates;
  }
}

/** The candidate with the lowest score, if there is any. */
export function bestCandidate(
  candidates: readonly Candidate[],
  score: Ranking["score"],
): Candidate | undefined {
  let best: Candidate | undefined;
  let lowest = Infinity;
  for (const candidate of candidates) {
    const value = score(candidate.totals);
    if (best === undefined || value < lowest) [best, lowest] = [candidate, value];
  }
  return best;
}
