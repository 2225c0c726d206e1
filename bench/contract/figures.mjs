// Compares and describes timings.
import { mean } from "../targets.mjs";

/**
 * @typedef {import("./job.mjs").Timing} Timing
 * @typedef {{ own: Timing, peer: Timing }} Pair
 */

/** @param {number} value */
export const rounded = (value) => String(Number(value.toPrecision(3)));

/** @param {Timing} timing */
export function describeTime({ seconds, failure }) {
  if (seconds === undefined) return failure ?? "";
  if (seconds < 1e-3) return `${rounded(seconds * 1e6)} µs`;
  return seconds < 1 ? `${rounded(seconds * 1e3)} ms` : `${rounded(seconds)} s`;
}

/**
 * The peer's time over einpath's: 0 if einpath crashed or alone overran, else undefined without
 * both. A killed run is not given the time of its cap, part of which went on starting up.
 * @param {Pair} pair
 */
export function speedup({ own, peer }) {
  if (peer.seconds === undefined) return own.failure === "failed" ? 0 : undefined;
  if (own.seconds === undefined) return own.failure ? 0 : undefined;
  return peer.seconds / own.seconds;
}

/** @param {Pair} pair */
export function describeSpeedup(pair) {
  const ratio = speedup(pair);
  return ratio === undefined ? "" : rounded(ratio);
}

/**
 * The geometric mean, or the least, of the speedups that were measured.
 * @param {Pair[]} pairs
 * @param {"mean" | "least"} summary
 */
export function summarize(pairs, summary) {
  const ratios = pairs.flatMap((pair) => speedup(pair) ?? []);
  if (ratios.length === 0) return undefined;
  return summary === "least" ? Math.min(...ratios) : Math.exp(mean(ratios.map(Math.log)));
}

/**
 * The largest relative difference between two results. Every true value is positive, so zeros
 * and NaNs count as infinitely far off.
 * @param {Pair} pair
 */
export function difference({ own: { values: own }, peer: { values: peer } }) {
  if (!own || !peer) return undefined;
  if (own.length !== peer.length) return Infinity;
  const worst = own.reduce((most, value, i) => Math.max(most, Math.abs(value / peer[i] - 1)), 0);
  return Number.isNaN(worst) ? Infinity : worst;
}
