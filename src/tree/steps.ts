/**
 * A contraction tree as a flat SSA path. With n tensors, nodes 0 to n − 1 are the leaves, and
 * step s joins nodes `steps[2s]` and `steps[2s + 1]` into node n + s. The last node is the root.
 */
export type Steps = Int32Array;

/** The number of leaves of a complete tree. */
export function numLeaves(steps: Steps): number {
  return steps.length / 2 + 1;
}

/** The parent of each node; −1 for the root. */
export function parentsOf(steps: Steps): Int32Array {
  const leaves = numLeaves(steps);
  const parents = new Int32Array(steps.length + 1).fill(-1);
  for (let k = 0; k < steps.length; k++) parents[steps[k]] = leaves + (k >> 1);
  return parents;
}

/** Where the leaves stand when the tree is drawn from left to right. */
export interface LeafLayout {
  /** The leaves from left to right. */
  readonly order: Int32Array;
  /** The leaves under a node are `order[first[node]]` and the `count[node]` − 1 that follow. */
  readonly first: Int32Array;
  readonly count: Int32Array;
}

export function leafLayout(steps: Steps): LeafLayout {
  const leaves = numLeaves(steps);
  const count = new Int32Array(steps.length + 1).fill(1);
  for (let s = 0; s < leaves - 1; s++) {
    count[leaves + s] = count[steps[2 * s]] + count[steps[2 * s + 1]];
  }
  const first = new Int32Array(count.length);
  for (let s = leaves - 2; s >= 0; s--) {
    first[steps[2 * s]] = first[leaves + s];
    first[steps[2 * s + 1]] = first[leaves + s] + count[steps[2 * s]];
  }
  const order = new Int32Array(leaves);
  for (let leaf = 0; leaf < leaves; leaf++) order[first[leaf]] = leaf;
  return { order, first, count };
}

/**
 * Renumbers a tree depth first. `children` is laid out like `Steps`, but its inner nodes may come
 * in any order, as they do after a refiner has rewired them.
 */
export function stepsFromChildren(children: Int32Array, root: number): Steps {
  const leaves = numLeaves(children);
  const steps = new Int32Array(children.length);
  // Filled from the end: each stack entry is the slot that waits for a node's new id.
  const nodes = [root];
  const slots = [-1];
  let step = leaves - 1;
  while (nodes.length > 0) {
    const node = nodes.pop() as number;
    const slot = slots.pop() as number;
    if (node < leaves) {
      if (slot >= 0) steps[slot] = node;
      continue;
    }
    step--;
    if (slot >= 0) steps[slot] = leaves + step;
    nodes.push(children[2 * (node - leaves)], children[2 * (node - leaves) + 1]);
    slots.push(2 * step, 2 * step + 1);
  }
  return steps;
}

/** The steps as a list of pairs. */
export function toPairs(steps: Steps): [number, number][] {
  return Array.from({ length: steps.length / 2 }, (_, s) => [steps[2 * s], steps[2 * s + 1]]);
}

/** Collects the steps of a tree as a finder makes them. It trusts its caller. */
export class StepWriter {
  readonly steps: Steps;
  readonly #leaves: number;
  #written = 0;

  constructor(leaves: number) {
    this.#leaves = leaves;
    this.steps = new Int32Array(2 * (leaves - 1));
  }

  /** The number of steps so far. */
  get length(): number {
    return this.#written;
  }

  /** Adds a step, and returns its node. */
  join(a: number, b: number): number {
    this.steps[2 * this.#written] = a;
    this.steps[2 * this.#written + 1] = b;
    return this.#leaves + this.#written++;
  }

  /** Adds a whole tree whose leaves are `nodes`, and returns its root. */
  graft(tree: Steps, nodes: ArrayLike<number>): number {
    const offset = this.#leaves + this.#written - nodes.length;
    const place = (node: number): number => (node < nodes.length ? nodes[node] : node + offset);
    for (let k = 0; k < tree.length; k += 2) this.join(place(tree[k]), place(tree[k + 1]));
    return place(tree.length);
  }
}
