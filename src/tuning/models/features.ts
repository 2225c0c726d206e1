import type { Decision } from "../decisions.js";
import { toShare } from "../points.js";
import type { Dimension } from "../space.js";
import { type Assignment, isRange, type Layout } from "./layout.js";

function widthOf(dimension: Dimension): number {
  if (dimension.type !== "manyOf") return dimension.type === "custom" ? 0 : 1;
  return dimension.options.length + (dimension.sorted ? 0 : dimension.count);
}

/**
 * Samples as a Gaussian process sees them. A number is its share of its range, a choice is its
 * position, and a `manyOf` is how often it takes each option, followed by their order.
 */
export class Features {
  readonly length: number;
  readonly #dimensions: readonly Dimension[];
  readonly #starts = [0];

  constructor({ points }: Layout) {
    this.#dimensions = points.map(({ dimension }) => dimension);
    let length = 0;
    for (const dimension of this.#dimensions) this.#starts.push((length += widthOf(dimension)));
    this.length = length;
  }

  /** The features of an inactive point lie in the middle, where they add least to a distance. */
  of(assignment: Assignment, features: Float64Array = new Float64Array(this.length)): Float64Array {
    features.fill(0.5);
    for (let slot = 0; slot < assignment.length; slot++) {
      const decision = assignment[slot];
      if (decision !== undefined) this.#write(slot, decision, features);
    }
    return features;
  }

  #write(slot: number, decision: Decision, features: Float64Array): void {
    const [dimension, start] = [this.#dimensions[slot], this.#starts[slot]];
    if (dimension.type === "manyOf") {
      const { length } = dimension.options;
      features.fill(0, start, start + length);
      for (const position of decision as number[]) features[start + position]++;
      if (!dimension.sorted) features.set(decision as number[], start + length);
    } else if (dimension.type !== "custom") {
      const value = decision as number;
      features[start] = isRange(dimension) ? toShare(dimension, value) : value;
    }
  }
}
