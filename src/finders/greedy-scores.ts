export const GREEDY_SCORES = ["difference", "ratio", "growth", "skew"] as const;
export type GreedyScore = (typeof GREEDY_SCORES)[number];

/** Sizes are scaled down to this log2 before they are subtracted, so that none overflows. */
const LARGEST_LOG = 900;

/** log(1 + |x|) with the sign of x, where x = 2^result − weightOfLarger 2^larger − … */
function signedLogDifference(result: number, a: number, b: number, wa: number, wb: number): number {
  const excess = Math.max(0, Math.max(result, a, b) - LARGEST_LOG);
  const difference =
    Math.exp((result - excess) * Math.LN2) -
    wa * Math.exp((a - excess) * Math.LN2) -
    wb * Math.exp((b - excess) * Math.LN2);
  return Math.sign(difference) * (Math.log(1 + Math.abs(difference)) + excess * Math.LN2);
}

/** Rates a join from log2 of the sizes of its result and its operands. Lower is better. */
export function scoreJoin(
  score: GreedyScore,
  costmod: number,
  result: number,
  a: number,
  b: number,
): number {
  switch (score) {
    case "difference":
      return signedLogDifference(result, a, b, costmod, costmod);
    case "ratio":
      return result - costmod * 0.5 * (a + b);
    case "growth":
      return result - costmod * Math.max(a, b);
    case "skew":
      return signedLogDifference(result, Math.max(a, b), Math.min(a, b), costmod, 0);
  }
}
