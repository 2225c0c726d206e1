export const GREEDY_SCORES = ["growth", "difference", "skew"] as const;
export type GreedyScore = (typeof GREEDY_SCORES)[number];

/** Rates a join from log2 of the sizes of its result and of its two operands. Lower is better. */
export type JoinRater = (result: number, larger: number, smaller: number) => number;

/** Sizes are scaled down to this log2 before they are subtracted, so that none overflows. */
const LARGEST_LOG = 900;

/** With x = 2^gained − weight × (2^lost + 2^alsoLost), this is ln(1 + |x|) with the sign of x. */
function signedLogDifference(
  gained: number,
  weight: number,
  lost: number,
  alsoLost: number,
): number {
  const excess = Math.max(0, Math.max(gained, lost) - LARGEST_LOG);
  const removed = Math.exp((lost - excess) * Math.LN2) + Math.exp((alsoLost - excess) * Math.LN2);
  const difference = Math.exp((gained - excess) * Math.LN2) - weight * removed;
  return Math.sign(difference) * (Math.log(1 + Math.abs(difference)) + excess * Math.LN2);
}

/**
 * - "growth": the result's size over a power of the larger operand's.
 * - "difference": the result's size less both operands', as in opt_einsum and cotengra.
 * - "skew": the result's size less the larger operand's.
 *
 * A low `costmod` builds many small tensors side by side; a high one sweeps with one large tensor.
 * It is scaled so that one range suits every score.
 */
export function joinRater(score: GreedyScore, costmod: number): JoinRater {
  const power = Math.sqrt(costmod);
  const weight = costmod * costmod;
  switch (score) {
    case "growth":
      return (result, larger) => result - power * larger;
    case "difference":
      return (result, larger, smaller) => signedLogDifference(result, weight, larger, smaller);
    case "skew":
      return (result, larger) => signedLogDifference(result, weight, larger, -Infinity);
  }
}
