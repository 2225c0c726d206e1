import type { Random } from "../common/random.js";
import { childrenOf } from "./order.js";
import type { Steps } from "./steps.js";

export const SUBTREE_SEARCHES = ["bfs", "dfs", "random"] as const;

/** How a subtree grows: level by level, down the larger child first, or at random. */
export type SubtreeSearch = (typeof SUBTREE_SEARCHES)[number];

/** A connected part of a tree. */
export interface Subtree {
  /** The nodes at its lower edge, which need not be leaves of the whole tree. */
  readonly leaves: number[];
  /** The nodes above them, parents first. */
  readonly branches: number[];
}

/** Grows a subtree down from `top` until it has `size` leaves, or can grow no more. */
export function growSubtree(
  steps: Steps,
  leafCounts: Int32Array,
  top: number,
  { size, search, random }: { size: number; search: SubtreeSearch; random: Random },
): Subtree {
  const leaves: number[] = [];
  const branches: number[] = [];
  const open: number[] = [];
  let head = 0;
  const reach = (node: number): number => (leafCounts[node] > 1 ? open : leaves).push(node);
  reach(top);
  while (head < open.length && branches.length + 1 < size) {
    let slot = head;
    if (search === "dfs") slot = open.length - 1;
    if (search === "random") slot += random.below(open.length - head);
    const node = open[slot];
    if (search === "dfs") open.pop();
    else open[slot] = open[head++];
    branches.push(node);
    const children = childrenOf(steps, node);
    if (search === "dfs") children.sort((a, b) => leafCounts[a] - leafCounts[b]);
    children.forEach(reach);
  }
  return { leaves: leaves.concat(open.slice(head)), branches };
}
