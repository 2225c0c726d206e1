// Keeps numbers near 1. Scaling by a power of two rounds nothing.
import { loadOne, No, putOne, zero } from "./vectors";

/** A buffer whose largest number is within this many doublings of 1 is left as it is. */
const SLACK = 8;

function multiply<T>(start: usize, end: usize, exponent: i32): void {
  const factor = v128.splat<T>(reinterpret<f64>(((exponent + 1023) as u64) << 52) as T);
  let at = start;
  for (; at + 16 <= end; at += 16) v128.store(at, v128.mul<T>(v128.load(at), factor));
  for (; at < end; at += sizeof<T>()) putOne<T, No>(at, v128.mul<T>(loadOne<T, No>(at), factor), false);
}

/** Returns −∞ for a buffer of zeros. Otherwise divides it by 2^e, if it `strips`, and returns e. */
export function normalize<T>(start: usize, bytes: usize, strips: bool): f64 {
  const end = start + bytes;
  // The maximum skips NaN, so the bits are collected as well.
  let largest = zero(), bits = zero();
  for (let at = start; at < end; ) {
    const isWhole = at + 16 <= end;
    const value = v128.abs<T>(isWhole ? v128.load(at) : loadOne<T, No>(at));
    largest = v128.pmax<T>(largest, value);
    bits = v128.or(bits, value);
    if (!strips && v128.any_true(bits)) return 0;
    at += isWhole ? 16 : sizeof<T>();
  }
  if (!v128.any_true(bits)) return -Infinity;
  largest = v128.pmax<T>(largest, v128.shuffle<f64>(largest, largest, 1, 0));
  const top = max<f64>(v128.extract_lane<T>(largest, 0) as f64, v128.extract_lane<T>(largest, 1) as f64);
  if (top == 0 || top == Infinity) return 0;
  const exponent = ((reinterpret<u64>(top) >> 52) as i32) - 1023;
  if (abs(exponent) <= SLACK) return 0;
  // At the ends of the range, the factor itself would not fit the type.
  const first = abs(exponent) > (sizeof<T>() == 4 ? 120 : 1000) ? exponent / 2 : 0;
  if (first != 0) multiply<T>(start, end, -first);
  multiply<T>(start, end, first - exponent);
  return exponent as f64;
}
