import { parseOptions } from "../common/options.js";
import { deriveSeed, type Random } from "../common/random.js";
import { decide, type Decision } from "./decisions.js";
import { decisionFrom, randomDecision } from "./points.js";
import { BaseSampler } from "./sampler.js";
import type { SearchSpace } from "./space.js";

const FINEST_CELL = 2 ** -32;

function primeAfter(number: number): number {
  let candidate = number + 1;
  for (let divisor = 2; divisor * divisor <= candidate; divisor++) {
    if (candidate % divisor === 0) [candidate, divisor] = [candidate + 1, 1];
  }
  return candidate;
}

/** The digits of `index`, each permuted in its own way, mirrored at the point. */
function scrambledInverse(index: number, base: number, seed: number): number {
  let [share, cell, rest] = [0, 1, index];
  for (let place = 0; cell > FINEST_CELL; place += 2) {
    const factor = 1 + (deriveSeed(seed, place) % (base - 1));
    cell /= base;
    share += cell * ((factor * (rest % base) + deriveSeed(seed, place + 1)) % base);
    rest = Math.floor(rest / base);
  }
  return share + cell / 2;
}

/** A scrambled Halton sequence over a space. Each point counts only the samples that reach it. */
export class Halton {
  readonly #space: SearchSpace;
  readonly #random: Random;
  readonly #axes = new Map<string, { base: number; seed: number; visits: number }>();
  #lastBase = 1;

  constructor(space: SearchSpace, random: Random) {
    this.#space = space;
    this.#random = random;
  }

  next(): Decision[] {
    return decide(this.#space, ({ key, dimension }) => {
      if (dimension.type === "custom") return randomDecision(dimension, this.#random);
      let slot = 0;
      return decisionFrom(dimension, () => this.#share(`${key} ${slot++}`));
    });
  }

  #share(name: string): number {
    let axis = this.#axes.get(name);
    if (!axis) {
      this.#lastBase = primeAfter(this.#lastBase);
      axis = { base: this.#lastBase, seed: this.#random.uint32(), visits: 0 };
      this.#axes.set(name, axis);
    }
    return scrambledInverse(axis.visits++, axis.base, axis.seed);
  }
}

/** Covers a space more evenly than chance does, and learns nothing. */
export class QuasiRandomSampler extends BaseSampler {
  #sequence!: Halton;

  constructor(options?: Record<string, never>) {
    super();
    parseOptions({}, options, "QuasiRandomSampler");
  }

  protected override reset(): void {
    this.#sequence = new Halton(this.space, this.random);
  }

  protected choose(): Decision[] {
    return this.#sequence.next();
  }
}
