import { Random } from "../common/random.js";
import { type Sample, sampleSpace, type Space } from "./space.js";

/** Chooses what to try next. Several proposals may be outstanding, and return in any order. */
export interface Sampler {
  /** Called once before the first proposal. Equal seeds must give equal proposals. */
  setup(space: Space, options: { readonly seed: number }): void;
  propose(): Sample;
  /** Reports the score of a proposal, lower being better; `Infinity` if its trial failed. */
  feedback(proposal: Sample, score: number): void;
}

/** Samples uniformly, and learns nothing. */
export class RandomSampler implements Sampler {
  #space: Space = {};
  #random = new Random(0);

  setup(space: Space, { seed }: { readonly seed: number }): void {
    this.#space = space;
    this.#random = new Random(seed);
  }

  propose(): Sample {
    return sampleSpace(this.#space, this.#random);
  }

  feedback(): void {
    // Every proposal is independent of the scores.
  }
}
