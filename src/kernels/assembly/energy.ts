// Costs as fixed-point logarithms, with tables in place of logarithms and exponentials.
import { FLOPS, firstInner, ONE, root, SIZE, stride } from "./nodes";

const GAP_SHIFT = 6;
const LAST_GAP = 1023;
/** log2(1 + 2^-gap), by gap. */
const SOFT_PLUS = memory.data((LAST_GAP + 1) * 2, 16);
const FRACTIONS = memory.data(ONE * 4, 16);

for (let gap = 0; gap <= LAST_GAP; gap++) {
  const sum = 1 + Math.pow(2, -(<f64>(gap << GAP_SHIFT)) / ONE);
  store<u16>(SOFT_PLUS + gap * 2, <u16>Math.round(Math.log2(sum) * ONE));
}
for (let fraction = 0; fraction < ONE; fraction++) {
  store<f32>(FRACTIONS + fraction * 4, <f32>Math.pow(2, <f64>fraction / ONE));
}

/** How a step's multiply-adds and its result's size combine into its cost. */
export const FLOPS_ONLY = 0;
const SUM = 1;

export let blend = FLOPS_ONLY;
/** Added to the logarithm of the size before the two are combined. */
let sizeOffset = 0;
export let sizeLimit = i32.MAX_VALUE;
/** Energy for each bit of size over the limit, in sixteenths. */
export let penalty = 0;

export function setCostModel(newBlend: i32, newSizeOffset: i32): void {
  blend = newBlend;
  sizeOffset = newSizeOffset;
}

export function setSizeLimit(limit: i32, newPenalty: i32): void {
  sizeLimit = limit;
  penalty = newPenalty;
}

// @ts-expect-error: decorator
@inline
export function logAdd(a: i32, b: i32): i32 {
  const larger = max(a, b);
  const gap = min((2 * larger - a - b) >> GAP_SHIFT, LAST_GAP);
  return larger + <i32>load<u16>(gap << 1, SOFT_PLUS);
}

// @ts-expect-error: decorator
@inline
export function stepCost(flops: i32, size: i32): i32 {
  if (blend == FLOPS_ONLY) return flops;
  return blend == SUM ? logAdd(flops, size + sizeOffset) : max(flops, size + sizeOffset);
}

/** 2^(exponent / ONE), for an exponent of at most 0. */
// @ts-expect-error: decorator
@inline
export function power(exponent: i32): f64 {
  const whole = max(exponent >> 12, -1000);
  const scale = reinterpret<f64>((<u64>(whole + 1023)) << 52);
  return scale * <f64>load<f32>((exponent & (ONE - 1)) << 2, FRACTIONS);
}

/** The cost of the costliest step. */
export function topCost(): i32 {
  let top = i32.MIN_VALUE;
  for (let node = firstInner; node <= root; node += stride) {
    top = max(top, stepCost(load<i32>(node, FLOPS), load<i32>(node, SIZE)));
  }
  return top;
}

/** log2 of the whole tree's cost. */
export function totalCost(): f64 {
  const top = topCost();
  let sum: f64 = 0;
  for (let node = firstInner; node <= root; node += stride) {
    sum += power(stepCost(load<i32>(node, FLOPS), load<i32>(node, SIZE)) - top);
  }
  return <f64>top / ONE + Math.log2(sum);
}

/** The size of the largest result but the root's, which no move can change. */
export function width(): i32 {
  let widest = 0;
  for (let node = firstInner; node < root; node += stride) {
    widest = max(widest, load<i32>(node, SIZE));
  }
  return widest;
}
