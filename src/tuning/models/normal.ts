import type { Random } from "../../common/random.js";

/** A draw from the standard normal distribution. */
export function gaussian(random: Random): number {
  return Math.sqrt(-2 * Math.log(random.uniform())) * Math.cos(2 * Math.PI * random.uniform());
}

/** The mean of max(0, x − depth) for a standard normal x, for a depth of 0 or more. */
function tailLoss(depth: number): number {
  const density = Math.exp(-0.5 * depth * depth) / Math.sqrt(2 * Math.PI);
  // Laplace's continued fraction stays positive far out, where the polynomial would cancel.
  if (depth > 3) {
    let fraction = 0;
    for (let term = 12; term >= 1; term--) fraction = term / (depth + fraction);
    return (density * fraction) / (depth + fraction);
  }
  // Abramowitz and Stegun, 26.2.17.
  const t = 1 / (1 + 0.2316419 * depth);
  const ratio =
    t *
    (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
  return density * (1 - depth * ratio);
}

/** The mean of max(0, x) for a normal x with mean `gain`. */
export function expectedImprovement(gain: number, deviation: number): number {
  return Math.max(gain, 0) + deviation * tailLoss(Math.abs(gain) / deviation);
}
