// The kernels' random numbers.

export let randomState: u64 = 1;

export function setRandomState(state: u64): void {
  randomState = state;
}

export function seed(value: u32): void {
  randomState = (<u64>value + 1) * 0x9e3779b97f4a7c15;
}

/** Knuth's 64-bit linear congruential generator. Only its high bits are good. */
// @ts-expect-error: decorator
@inline
export function nextRandom(state: u64): u64 {
  return state * 6364136223846793005 + 1442695040888963407;
}

/** From 0 to `count` − 1. */
// @ts-expect-error: decorator
@inline
export function below(count: i32): i32 {
  randomState = nextRandom(randomState);
  return <i32>(((randomState >> 32) * <u64>count) >> 32);
}

/** From 0 up to 1. */
// @ts-expect-error: decorator
@inline
export function uniform(): f64 {
  return <f64>below(0x40000000) / 0x40000000;
}
