// What slicing each index would cost, and what it would buy.
import { power, sizeLimit, stepCost, topCost } from "./energy";
import {
  bitWeights,
  firstInner,
  FLOPS,
  LEFT,
  legBytes,
  LEGS,
  MAX_WORDS,
  ONE,
  RIGHT,
  root,
  SIZE,
  stride,
} from "./nodes";

/** Steps this far below the costliest count as involving no index. */
const NEGLIGIBLE = 12 * ONE;
/** Two floats for each bit: its share of the cost, and the excess that slicing it removes. */
const SURVEY = memory.data(MAX_WORDS * 64 * 8, 16);

export function surveyTable(): usize {
  return SURVEY;
}

/** The sum over all results of the bits by which they exceed the size limit. */
export function excess(): f64 {
  let sum: f64 = 0;
  for (let node = firstInner; node <= root; node += stride) {
    sum += <f64>max(load<i32>(node, SIZE) - sizeLimit, 0);
  }
  return sum / ONE;
}

/** Fills the table, and returns the total that its shares are parts of. */
export function survey(): f64 {
  memory.fill(SURVEY, 0, legBytes * 64);
  const top = topCost();
  let total: f64 = 0;
  for (let node = firstInner; node <= root; node += stride) {
    const exponent = stepCost(load<i32>(node, FLOPS), load<i32>(node, SIZE)) - top;
    const cost = <f32>power(exponent);
    const over = load<i32>(node, SIZE) - sizeLimit;
    total += cost;
    if (exponent < -NEGLIGIBLE && over <= 0) continue;
    const left = load<usize>(node, LEFT);
    const right = load<usize>(node, RIGHT);
    for (let offset: usize = 0; offset < legBytes; offset += 8) {
      let rest = load<u64>(left + offset, LEGS) | load<u64>(right + offset, LEGS);
      for (; rest != 0; rest &= rest - 1) {
        const entry = (offset * 8 + <usize>ctz(rest)) << 3;
        store<f32>(entry, load<f32>(entry, SURVEY) + cost, SURVEY);
      }
      if (over <= 0) continue;
      for (rest = load<u64>(node + offset, LEGS); rest != 0; rest &= rest - 1) {
        const bit = offset * 8 + <usize>ctz(rest);
        const relief = <f32>min(over, load<i32>(bitWeights() + (bit << 2))) / <f32>ONE;
        store<f32>((bit << 3) + 4, load<f32>((bit << 3) + 4, SURVEY) + relief, SURVEY);
      }
    }
  }
  return total;
}
