import type { LeafLayout } from "./steps.js";

const BITS_PER_DIGIT = 4;

/** The leaves under a node, with bit i set for leaf i. */
export function bitsetOf({ order, first, count }: LeafLayout, node: number): bigint {
  // Through hexadecimal text, because setting bits one at a time copies the bigint each time.
  const leaves = order.subarray(first[node], first[node] + count[node]);
  const highest = leaves.reduce((a, b) => Math.max(a, b));
  const digits = new Uint8Array(Math.floor(highest / BITS_PER_DIGIT) + 1);
  for (const leaf of leaves) {
    digits[Math.floor(leaf / BITS_PER_DIGIT)] |= 1 << (leaf % BITS_PER_DIGIT);
  }
  return BigInt(`0x${Array.from(digits.reverse(), (digit) => digit.toString(16)).join("")}`);
}

/** The node whose leaves are exactly those of `bitset`, if there is one. */
export function nodeWithLeaves(
  { order, first, count }: LeafLayout,
  parents: Int32Array,
  bitset: bigint,
): number | undefined {
  const bits = bitset.toString(2);
  if (bitset <= 0n || bits.length > order.length) return undefined;
  const leaves: number[] = [];
  for (let k = 0; k < bits.length; k++) if (bits[k] === "1") leaves.push(bits.length - 1 - k);
  let node = leaves[0];
  while (count[node] < leaves.length) node = parents[node];
  const isUnder = (leaf: number): boolean =>
    first[leaf] >= first[node] && first[leaf] < first[node] + count[node];
  return count[node] === leaves.length && leaves.every(isUnder) ? node : undefined;
}
