import { MinHeap } from "../common/heap.js";
import { range } from "../common/lists.js";
import { numLeaves, parentsOf, type Steps } from "./steps.js";

/** Every inner node of a tree, once, in some order. */
export type Schedule = Int32Array;

/** The two children of an inner node. */
export function childrenOf(steps: Steps, node: number): [number, number] {
  const step = node - numLeaves(steps);
  return [steps[2 * step], steps[2 * step + 1]];
}

/** The order in which the steps are stored. */
export function storedSchedule(steps: Steps): Schedule {
  const leaves = numLeaves(steps);
  return range(leaves - 1).map((step) => leaves + step);
}

/** Parents before children, level by level. */
export function breadthFirst(steps: Steps): Schedule {
  const leaves = numLeaves(steps);
  const nodes = leaves > 1 ? [steps.length] : [];
  for (let next = 0; next < nodes.length; next++) {
    for (const child of childrenOf(steps, nodes[next])) if (child >= leaves) nodes.push(child);
  }
  return new Int32Array(nodes);
}

/** Children before parents, one whole subtree after the other: the left, unless `rightFirst`. */
export function depthFirst(steps: Steps, rightFirst?: Uint8Array): Schedule {
  const leaves = numLeaves(steps);
  const schedule = new Int32Array(leaves - 1);
  let unfilled = schedule.length;
  const stack = [steps.length];
  for (let node = stack.pop(); node !== undefined; node = stack.pop()) {
    if (node < leaves) continue;
    schedule[--unfilled] = node;
    const [left, right] = childrenOf(steps, node);
    if (rightFirst?.[node]) stack.push(right, left);
    else stack.push(left, right);
  }
  return schedule;
}

/** Children before parents, always taking the ready node with the lowest key. */
export function lowestFirst(steps: Steps, keyOf: (node: number) => number): Schedule {
  const leaves = numLeaves(steps);
  const parents = parentsOf(steps);
  const finishedChildren = new Uint8Array(parents.length);
  const ready = new MinHeap();
  const finish = (node: number): number => {
    const parent = parents[node];
    if (parent >= 0 && ++finishedChildren[parent] === 2) ready.push(keyOf(parent), parent);
    return node;
  };
  for (let leaf = 0; leaf < leaves; leaf++) finish(leaf);
  return new Int32Array(leaves - 1).map(() => finish(ready.pop()));
}

/**
 * The depth-first order that holds the fewest elements at once. Inputs count from the start, so
 * finishing a subtree can free memory as well as take it.
 */
export function lowestPeak(steps: Steps, nodeSizes: Float64Array): Schedule {
  // Both are relative to what was held before the node's subtree began.
  const change = new Float64Array(nodeSizes.length);
  const rise = new Float64Array(nodeSizes.length);
  const rightFirst = new Uint8Array(nodeSizes.length);
  for (const node of storedSchedule(steps)) {
    const [left, right] = childrenOf(steps, node);
    const fromLeft = Math.max(rise[left], change[left] + rise[right]);
    const fromRight = Math.max(rise[right], change[right] + rise[left]);
    const duringStep = change[left] + change[right] + nodeSizes[node];
    rightFirst[node] = fromRight < fromLeft ? 1 : 0;
    rise[node] = Math.max(Math.min(fromLeft, fromRight), duringStep);
    change[node] = duringStep - nodeSizes[left] - nodeSizes[right];
  }
  return depthFirst(steps, rightFirst);
}

/** The same tree with its steps stored in the order of `schedule`, which renumbers inner nodes. */
export function reschedule(steps: Steps, schedule: Schedule): Steps {
  const leaves = numLeaves(steps);
  const renumbered = range(steps.length + 1);
  const result = new Int32Array(steps.length);
  schedule.forEach((node, step) => {
    renumbered[node] = leaves + step;
    result[2 * step] = renumbered[steps[2 * (node - leaves)]];
    result[2 * step + 1] = renumbered[steps[2 * (node - leaves) + 1]];
  });
  return result;
}
