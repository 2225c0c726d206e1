import { expectedImprovement } from "./normal.js";
import { factorRow, inverseFrom, rowStart, solveLower, solveUpper } from "./triangular.js";

/** Steps of gradient ascent in one fit. Each fit starts from the last, so few are needed. */
const FIT_STEPS = 6;
const FIRST_STRIDE = 0.3;
const NOISE = { start: 1e-2, least: 1e-7, most: 10, spread: 4 };
const LENGTH_SPREAD = 1;

/** The Matérn 5/2 correlation at a squared distance. */
function matern(squared: number): number {
  const s = Math.sqrt(5 * squared);
  return (1 + s + (s * s) / 3) * Math.exp(-s);
}

/**
 * Regression with a Matérn 5/2 kernel, a length for each feature, and noise. No two values of a
 * feature count as more than 1 apart, so whole numbers serve as categories.
 */
export class GaussianProcess {
  readonly #inputs: Float64Array[] = [];
  /** One over each squared length. */
  readonly #weights: Float64Array;
  readonly #usualWeight: number;
  /** As a share of the signal's variance. */
  #noise = NOISE.start;
  #factor = new Float64Array(0);
  #scratch = new Float64Array(0);
  /** K⁻¹ times the targets, for the inputs that have one. */
  #coefficients = new Float64Array(0);
  #variance = 1;
  /** The lowest mean at any input, and the one to improve on, which counts assumed inputs too. */
  #lowestMean = 0;
  #incumbent = 0;

  constructor(numFeatures: number) {
    this.#usualWeight = 12 / Math.max(numFeatures, 3);
    this.#weights = new Float64Array(numFeatures).fill(this.#usualWeight);
  }

  /** Adds an input in quadratic time. `condition` must follow before a prediction. */
  add(input: Float64Array): void {
    const row = this.#inputs.push(input) - 1;
    if (this.#scratch.length <= row) {
      const grown = new Float64Array(rowStart(2 * row + 2));
      grown.set(this.#factor);
      [this.#factor, this.#scratch] = [grown, new Float64Array(2 * row + 2)];
    }
    this.#fillRow(row);
  }

  /** Takes a target for each input, around a mean of 0. Returns the mean at each input. */
  condition(targets: Float64Array): Float64Array {
    const size = targets.length;
    const solved = targets.slice();
    this.#variance = Math.max(solveLower(this.#factor, size, solved) / size, 1e-12);
    solveUpper(this.#factor, size, solved);
    this.#coefficients = solved;
    const means = targets.map((target, at) => target - this.#noise * solved[at]);
    this.#incumbent = this.#lowestMean = Math.min(...means);
    return means;
  }

  /** Runs `action` as if these inputs had been observed at their means, which steers it away from them. */
  assuming<T>(inputs: readonly Float64Array[], action: () => T): T {
    for (const input of inputs) {
      this.#incumbent = Math.min(this.#incumbent, this.meanAt(input));
      this.add(input);
    }
    try {
      return action();
    } finally {
      this.#inputs.length -= inputs.length;
      this.#incumbent = this.#lowestMean;
    }
  }

  meanAt(input: Float64Array): number {
    return this.#correlate(input).mean;
  }

  /** The expected improvement at an input, or any value up to `toBeat` if it is no more than that. */
  improvement(input: Float64Array, toBeat = -1): number {
    const { mean, nearest } = this.#correlate(input);
    const given = (explained: number): number =>
      expectedImprovement(
        this.#incumbent - mean,
        Math.sqrt(this.#variance * Math.max(1 - explained, 1e-12)),
      );
    // The nearest input alone bounds the variance, which often saves the quadratic solve.
    const bound = given((nearest * nearest) / (1 + this.#noise));
    return bound <= toBeat
      ? bound
      : given(solveLower(this.#factor, this.#inputs.length, this.#scratch));
  }

  /** Moves the lengths and the noise towards those likeliest for the targets, in cubic time. */
  fit(targets: Float64Array): void {
    const weights = this.#weights;
    const strides = new Float64Array(weights.length + 1).fill(FIRST_STRIDE);
    let previous: Float64Array = new Float64Array(strides.length);
    for (let step = 0; step < FIT_STEPS; step++) {
      this.condition(targets);
      const slopes = this.#slopes();
      // Resilient propagation uses only the signs, so it needs no line search.
      const factors = slopes.map((slope, at) => {
        strides[at] *= slope * previous[at] < 0 ? 0.5 : 1.2;
        return Math.exp(Math.sign(slope) * strides[at]);
      });
      previous = slopes;
      for (const at of weights.keys()) weights[at] *= factors[at];
      this.#noise = Math.min(
        Math.max(this.#noise * factors[weights.length], NOISE.least),
        NOISE.most,
      );
      for (const row of this.#inputs.keys()) this.#fillRow(row);
    }
  }

  /** The slopes of the log posterior in the logarithm of each weight, and then of the noise. */
  #slopes(): Float64Array {
    const [inputs, weights, coefficients] = [this.#inputs, this.#weights, this.#coefficients];
    const inverse = inverseFrom(this.#factor, inputs.length);
    const slopes = new Float64Array(weights.length + 1);
    for (let i = 0, at = 0; i < inputs.length; i++) {
      for (let j = 0; j <= i; j++) {
        const pull = (coefficients[i] * coefficients[j]) / this.#variance - inverse[at++];
        if (i === j) slopes[weights.length] += 0.5 * pull * this.#noise;
        else this.#addPairSlopes(inputs[i], inputs[j], pull, slopes);
      }
    }
    for (const [at, weight] of weights.entries()) {
      slopes[at] -= Math.log(weight / this.#usualWeight) / (2 * LENGTH_SPREAD) ** 2;
    }
    slopes[weights.length] -= Math.log(this.#noise / NOISE.start) / NOISE.spread ** 2;
    return slopes;
  }

  #addPairSlopes(a: Float64Array, b: Float64Array, pull: number, slopes: Float64Array): void {
    const weights = this.#weights;
    const s = Math.sqrt(5 * this.#distance(a, b));
    const scale = (-5 / 6) * (1 + s) * Math.exp(-s) * pull;
    for (let at = 0; at < weights.length; at++) {
      const gap = (a[at] - b[at]) * (a[at] - b[at]);
      slopes[at] += scale * weights[at] * (gap > 1 ? 1 : gap);
    }
  }

  #distance(a: Float64Array, b: Float64Array): number {
    const weights = this.#weights;
    let sum = 0;
    for (let at = 0; at < weights.length; at++) {
      const gap = (a[at] - b[at]) * (a[at] - b[at]);
      sum += weights[at] * (gap > 1 ? 1 : gap);
    }
    return sum;
  }

  #fillRow(row: number): void {
    const [inputs, factor, start] = [this.#inputs, this.#factor, rowStart(row)];
    for (let at = 0; at < row; at++)
      factor[start + at] = matern(this.#distance(inputs[row], inputs[at]));
    factor[start + row] = 1 + this.#noise;
    factorRow(factor, row);
  }

  /** Leaves the correlations with every input in the scratch vector. */
  #correlate(input: Float64Array): { mean: number; nearest: number } {
    const [inputs, coefficients, scratch] = [this.#inputs, this.#coefficients, this.#scratch];
    let mean = 0;
    let nearest = 0;
    for (let at = 0; at < inputs.length; at++) {
      const correlation = (scratch[at] = matern(this.#distance(input, inputs[at])));
      if (at < coefficients.length) mean += correlation * coefficients[at];
      if (correlation > nearest) nearest = correlation;
    }
    return { mean, nearest };
  }
}
