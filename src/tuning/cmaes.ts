import * as v from "valibot";
import { numberFrom, parseOptions, wholeNumber } from "../common/options.js";
import type { Decision } from "./decisions.js";
import { AdaptiveNormal } from "./models/covariance-adaptation.js";
import { type Assignment, isRange, Layout, mutateGenes } from "./models/layout.js";
import { gaussian } from "./models/normal.js";
import { Preferences } from "./models/preferences.js";
import { fromShare, randomDecision, toShare } from "./points.js";
import { BaseSampler, type Score } from "./sampler.js";
import type { Range } from "./space.js";

/** The options of `CmaesSampler`. */
export interface CmaesOptions {
  /** The scores that make one generation. 4 + 3 ln(dimensions) unless given. */
  readonly populationSize?: number;
  /** The first standard deviation, as a share of each range. 0.2 unless given. */
  readonly sigma?: number;
}

const OPTIONS = {
  populationSize: v.optional(wholeNumber(2, 10_000)),
  sigma: v.optional(numberFrom(1e-6, 1), 0.2),
};

/** In units of one integer. It keeps the neighbours in reach once the distribution is narrow. */
const INTEGER_JITTER = 0.3;

interface Member {
  readonly draw: Float64Array;
  readonly assignment: Assignment;
  readonly score: number;
}

/**
 * CMA-ES over the numbers of a space, with learnt chances for its choices. A generation is the next
 * few scores to arrive, whenever they were proposed, so no worker ever waits.
 */
export class CmaesSampler extends BaseSampler {
  readonly #options: CmaesOptions & { sigma: number };
  #layout!: Layout;
  #normal!: AdaptiveNormal;
  /** For each point, its coordinate in a draw if it is a number, and its chances if it is a choice. */
  #axes: number[] = [];
  #preferences: (Preferences | undefined)[] = [];
  #numAxes = 0;
  #populationSize = 0;
  #generation: Member[] = [];
  /** The last generation's best, whose genes are mutated. */
  #parent: Assignment = [];
  readonly #draws = new Map<number, Float64Array>();

  constructor(options?: CmaesOptions) {
    super();
    this.#options = parseOptions(OPTIONS, options, "CmaesSampler");
  }

  protected override reset(): void {
    this.#layout = new Layout(this.space, "CmaesSampler");
    const { points } = this.#layout;
    this.#numAxes = 0;
    this.#axes = points.map(({ dimension }) => (isRange(dimension) ? this.#numAxes++ : -1));
    this.#populationSize =
      this.#options.populationSize ?? 4 + Math.floor(3 * Math.log(points.length || 1));
    this.#generation = [];
    this.#draws.clear();
    this.#startAround(() => 0.5);
  }

  protected choose(id: number): Decision[] {
    const { random } = this;
    const draw = this.#normal.draw(random);
    this.#draws.set(id, draw);
    const assignment = this.#layout.assign((dimension, slot) => {
      if (isRange(dimension)) return this.#numberAt(dimension, draw[this.#axes[slot]]);
      const genes = this.#parent[slot];
      if (dimension.type === "custom" && genes !== undefined)
        return mutateGenes(dimension, genes, random);
      return this.#preferences[slot]?.draw(random) ?? randomDecision(dimension, random);
    });
    return this.#layout.decisionsOf(assignment);
  }

  protected override learn(decisions: readonly Decision[], score: Score | null, id: number): void {
    const draw = this.#draws.get(id) ?? new Float64Array(this.#numAxes);
    this.#draws.delete(id);
    const assignment = this.#layout.assignmentOf(decisions);
    // Inactive numbers keep their draws. The rest count as tried, which for a recovered history of
    // another sampler is not as drawn.
    for (const [slot, { dimension }] of this.#layout.points.entries()) {
      const [value, axis] = [assignment[slot], this.#axes[slot]];
      if (!isRange(dimension) || typeof value !== "number") continue;
      const slack = dimension.type === "integer" ? 1 : 0;
      if (Math.abs(fromShare(dimension, draw[axis]) - value) > slack)
        draw[axis] = toShare(dimension, value);
    }
    this.#generation.push({ draw, assignment, score: (score as number | null) ?? Infinity });
    if (this.#generation.length === this.#populationSize) this.#advance(this.#generation.splice(0));
  }

  #numberAt(range: Range, share: number): number {
    const value = fromShare(range, share);
    if (range.type === "float") return value;
    const jittered = value + Math.round(INTEGER_JITTER * gaussian(this.random));
    return Math.min(range.max, Math.max(range.min, jittered));
  }

  #advance(generation: Member[]): void {
    const half = generation.length >> 1;
    const best = generation
      .filter(({ score }) => score < Infinity)
      .sort((a, b) => a.score - b.score)
      .slice(0, half);
    if (best.length > 0) {
      const merits = best.map((_, rank) => Math.log((half + 0.5) / (rank + 1)));
      const total = merits.reduce((sum, merit) => sum + merit);
      const weights = merits.map((merit) => merit / total);
      this.#normal.update(
        best.map(({ draw }) => draw),
        weights,
      );
      for (const [slot, preferences] of this.#preferences.entries()) {
        preferences?.update(
          best.map(({ assignment }) => assignment[slot]),
          weights,
        );
      }
      this.#parent = best[0].assignment;
    }
    // Until some trial succeeds there is nothing to lose by looking elsewhere.
    if (this.#parent.length === 0 || this.#normal.hasCollapsed)
      this.#startAround(() => this.random.uniform());
  }

  #startAround(centre: () => number): void {
    this.#normal = new AdaptiveNormal(
      Float64Array.from({ length: this.#numAxes }, centre),
      this.#options.sigma,
    );
    this.#preferences = this.#layout.points.map(({ dimension }) =>
      isRange(dimension) || dimension.type === "custom" ? undefined : new Preferences(dimension),
    );
    this.#parent = [];
  }
}
