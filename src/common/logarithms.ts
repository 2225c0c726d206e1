/** log2(2^a + 2^b), without overflow. */
export function logAdd(a: number, b: number): number {
  const larger = Math.max(a, b);
  if (larger === -Infinity) return larger;
  return larger + Math.log2(1 + 2 ** (Math.min(a, b) - larger));
}

/** The largest of `values`, or `floor` if that is larger. */
export function largest(values: ArrayLike<number>, floor = -Infinity): number {
  let result = floor;
  for (let i = 0; i < values.length; i++) if (values[i] > result) result = values[i];
  return result;
}

/** log2 of the sum of 2^value, without overflow. An empty sum gives 0, as `log2Exact(0n)` does. */
export function logSum(values: ArrayLike<number>): number {
  if (values.length === 0) return 0;
  const top = largest(values);
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += Math.exp((values[i] - top) * Math.LN2);
  return top + Math.log2(sum);
}

/** log2 of an integer of any size. Zero gives 0, so that a report is always finite. */
export function log2Exact(value: bigint): number {
  if (value === 0n) return 0;
  const approximate = Number(value);
  if (approximate !== Infinity) return Math.log2(approximate);
  const shift = value.toString(16).length * 4 - 64;
  return Math.log2(Number(value >> BigInt(shift))) + shift;
}
