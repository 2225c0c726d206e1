import type { Random } from "../../common/random.js";
import { gaussian } from "./normal.js";
import { factorRow, rowStart, solveLower } from "./triangular.js";

const WIDEST = 0.4;
const NARROWEST = 1e-10;

/** Folds a number into [0, 1], as mirrors at both ends would. */
function mirrored(value: number): number {
  return Math.abs(value - 2 * Math.round(value / 2));
}

/**
 * The normal distribution of CMA-ES, over the unit cube. A Cholesky factor stands in for the
 * covariance's square root, so that no eigenvectors are needed.
 */
export class AdaptiveNormal {
  readonly #mean: Float64Array;
  readonly #covariance: Float64Array;
  readonly #factor: Float64Array;
  readonly #stepPath: Float64Array;
  readonly #shapePath: Float64Array;
  #step: number;
  #generation = 0;

  constructor(mean: Float64Array, step: number) {
    this.#mean = mean;
    this.#step = step;
    this.#covariance = new Float64Array(rowStart(mean.length));
    for (const row of mean.keys()) this.#covariance[rowStart(row) + row] = 1;
    this.#factor = this.#covariance.slice();
    this.#stepPath = new Float64Array(mean.length);
    this.#shapePath = new Float64Array(mean.length);
  }

  /** Whether its draws no longer differ. */
  get hasCollapsed(): boolean {
    return !(this.#step >= NARROWEST);
  }

  draw(random: Random): Float64Array {
    const noise = this.#mean.map(() => gaussian(random));
    return this.#mean.map((centre, row) => {
      let sum = 0;
      for (let at = 0, start = rowStart(row); at <= row; at++)
        sum += this.#factor[start + at] * noise[at];
      return mirrored(centre + this.#step * sum);
    });
  }

  /** Moves towards the best draws of a generation. Their weights sum to 1. */
  update(draws: readonly Float64Array[], weights: readonly number[]): void {
    const size = this.#mean.length;
    if (size === 0) return;
    const mass = 1 / weights.reduce((sum, weight) => sum + weight * weight, 0);
    const moves = draws.map((draw) => this.#moveTo(draw));
    const shift = this.#mean.map((_, at) =>
      moves.reduce((sum, move, rank) => sum + weights[rank] * move[at], 0),
    );
    for (const at of shift.keys()) this.#mean[at] += this.#step * shift[at];

    const stepRate = (mass + 2) / (size + mass + 5);
    const whitened = shift.slice();
    solveLower(this.#factor, size, whitened);
    extendPath(this.#stepPath, whitened, stepRate, mass);
    const usualLength = Math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size * size));
    const excess = Math.hypot(...this.#stepPath) / usualLength;
    const damping = 1 + stepRate + 2 * Math.max(0, Math.sqrt((mass - 1) / (size + 1)) - 1);
    this.#step *= Math.exp(Math.min(1, (stepRate / damping) * (excess - 1)));

    // While the step is growing fast, the shape waits for it.
    const warmth = Math.sqrt(1 - (1 - stepRate) ** (2 * ++this.#generation));
    const isSteady = excess / warmth < 1.4 + 2 / (size + 1);
    const pathRate = (4 + mass / size) / (size + 4 + (2 * mass) / size);
    extendPath(this.#shapePath, shift, pathRate, isSteady ? mass : 0);
    const rankOne = 2 / ((size + 1.3) ** 2 + mass);
    const rankMany = Math.min(
      1 - rankOne,
      (2 * (mass - 1.75 + 1 / mass)) / ((size + 2) ** 2 + mass),
    );
    this.#reshape(
      [this.#shapePath, ...moves],
      [rankOne, ...weights.map((weight) => weight * rankMany)],
    );
  }

  /** A draw from an earlier generation may lie far out, so its move is cut to a likely length. */
  #moveTo(draw: Float64Array): Float64Array {
    const size = draw.length;
    const move = draw.map((value, at) => (value - this.#mean[at]) / this.#step);
    const length = Math.sqrt(solveLower(this.#factor, size, move.slice()));
    const scale = Math.min(1, (Math.sqrt(size) + (2 * size) / (size + 2)) / length);
    return move.map((value) => value * scale);
  }

  /** Blends directions into the covariance, whose largest variance then passes to the step. */
  #reshape(directions: readonly Float64Array[], rates: readonly number[]): void {
    const [covariance, size] = [this.#covariance, this.#mean.length];
    const kept = rates.reduce((rest, rate) => rest - rate, 1);
    let largest = Number.MIN_VALUE;
    for (let row = 0, at = 0; row < size; row++) {
      for (let column = 0; column <= row; column++, at++) {
        let sum = kept * covariance[at];
        for (let k = 0; k < rates.length; k++)
          sum += rates[k] * directions[k][row] * directions[k][column];
        covariance[at] = sum;
      }
      largest = Math.max(largest, covariance[at - 1]);
    }
    for (const at of covariance.keys()) this.#factor[at] = covariance[at] /= largest;
    for (let row = 0; row < size; row++) {
      this.#shapePath[row] /= Math.sqrt(largest);
      factorRow(this.#factor, row);
    }
    this.#step = Math.min(this.#step * Math.sqrt(largest), WIDEST);
  }
}

/** Adds a shift to a fading sum, scaled so that random selection keeps the sum's variance. */
function extendPath(path: Float64Array, shift: Float64Array, rate: number, mass: number): void {
  const scale = Math.sqrt(rate * (2 - rate) * mass);
  for (const at of path.keys()) path[at] = (1 - rate) * path[at] + scale * shift[at];
}
