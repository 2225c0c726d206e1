// Shrinks a tree to what can be read, and to a depth that any layout survives.
import { logAdd } from "../common/logarithms.js";
import { counted, share } from "../formats/magnitudes.js";
import { childrenOf } from "../tree/order.js";
import { type Ledger, rankedSteps } from "./ledger.js";

/** An input, a step, or several of either drawn as one. */
export interface Part {
  /** A "group" is a leaf of several inputs. A "run" is a line of steps that each add cheap ones. */
  readonly kind: "input" | "group" | "step" | "run";
  /** The tree's node whose tensor it yields; −1 for the loose inputs that a run takes in. */
  readonly node: number;
  readonly children: Part[];
  /** The inputs beneath it. */
  tensors: number;
  /** log2 of the flops of the steps that it stands for. */
  flops: number;
}

export interface Outline {
  readonly root: Part;
  /** Children before parents, in the order in which the steps run. */
  readonly parts: Part[];
  /** From left to right. */
  readonly leaves: Part[];
  /** For each input, its position in `leaves`. */
  readonly leafOf: Int32Array;
  /** What was collapsed, if anything. */
  readonly note: string | false;
}

const ABSENT = 0;
const PASSES = 1;
const SHOWN = 2;

/** By node: whether it is drawn, only lies between drawn steps, or has none beneath it. */
function classify({ numTensors, steps }: Ledger, chosen: readonly number[]): Uint8Array {
  const states = new Uint8Array(steps.length + 1);
  for (const node of chosen) states[node] = SHOWN;
  for (let node = numTensors; node <= steps.length; node++) {
    const [left, right] = childrenOf(steps, node);
    states[node] ||= Number(states[left] !== ABSENT) + Number(states[right] !== ABSENT);
  }
  return states;
}

/** A binary tree has one leaf more than it has joins, and each run counts as one join. */
function countLeaves({ numTensors, steps }: Ledger, states: Uint8Array): number {
  let joins = Number(states[steps.length] === PASSES);
  for (let node = numTensors; node <= steps.length; node++) {
    if (states[node] !== SHOWN) continue;
    joins += 1 + childrenOf(steps, node).filter((child) => states[child] === PASSES).length;
  }
  return joins + 1;
}

/** Shows as many steps as fit: by turns the costliest, and those that join the most inputs. */
function chooseSteps(ledger: Ledger, tensors: Int32Array, maxLeaves: number): Uint8Array {
  const { numTensors, steps, flops } = ledger;
  const smallerSide = tensors.map((_, node) =>
    node < numTensors ? 0 : Math.min(...childrenOf(steps, node).map((child) => tensors[child])),
  );
  const [costly, even] = [flops, smallerSide].map((weights) => rankedSteps(ledger, weights));
  const wanted = [...new Set(costly.slice(0, maxLeaves).flatMap((node, at) => [node, even[at]]))];
  let [fits, tooMany] = [0, wanted.length + 1];
  while (tooMany - fits > 1) {
    const count = (fits + tooMany) >> 1;
    if (countLeaves(ledger, classify(ledger, wanted.slice(0, count))) <= maxLeaves) fits = count;
    else tooMany = count;
  }
  return classify(ledger, wanted.slice(0, fits));
}

function describeCollapse(ledger: Ledger, parts: readonly Part[]): string | false {
  const shown = parts.filter(({ kind }) => kind === "step");
  const hidden = ledger.numTensors - 1 - shown.length;
  if (hidden === 0) return false;
  const flops = parts.reduce(
    (sum, part) => (part.kind === "step" ? sum : logAdd(sum, part.flops)),
    -Infinity,
  );
  return (
    `Collapsed: ${counted(hidden, "step")} with ${share(flops, ledger.totalFlops)} of the flops. ` +
    `The other ${counted(shown.length, "step")} are drawn singly.`
  );
}

export function outlineOf(ledger: Ledger, maxLeaves: number): Outline {
  const { numTensors, steps, flops } = ledger;
  const tensors = new Int32Array(steps.length + 1).fill(1);
  for (let node = numTensors; node <= steps.length; node++) {
    const [left, right] = childrenOf(steps, node);
    tensors[node] = tensors[left] + tensors[right];
  }
  const states = chooseSteps(ledger, tensors, maxLeaves);

  // From the root down, each node either starts a part or joins that of its parent.
  const parts: Part[] = [];
  const owners = new Array<Part>(steps.length + 1);
  const start = (node: number, parent?: Part): Part => {
    const leafKind = node < numTensors ? "input" : "group";
    const kind = ([leafKind, "run", "step"] as const)[states[node]];
    const part: Part = { kind, node, children: [], tensors: tensors[node], flops: -Infinity };
    parent?.children.push(part);
    parts.push(part);
    if (kind === "run") {
      part.children.push({ kind: "group", node: -1, children: [], tensors: 0, flops: -Infinity });
      parts.push(part.children[0]);
    }
    return part;
  };
  const root = (owners[steps.length] = start(steps.length));
  for (let node = steps.length; node >= numTensors; node--) {
    const owner = owners[node];
    owner.flops = logAdd(owner.flops, flops[node]);
    for (const child of childrenOf(steps, node)) {
      if (owner.kind === "step" || states[child] === SHOWN) owners[child] = start(child, owner);
      else if (owner.kind === "run" && states[child] === ABSENT) {
        owners[child] = owner.children[0];
        owners[child].tensors += tensors[child];
      } else owners[child] = owner;
    }
  }

  const leaves: Part[] = [];
  const stack = [root];
  for (let part = stack.pop(); part; part = stack.pop()) {
    // The larger side goes first, so that long lines of steps all lean one way.
    part.children.sort((a, b) => b.tensors - a.tensors);
    if (part.children.length === 0) leaves.push(part);
    else stack.push(...part.children.toReversed());
  }
  const positions = new Map(leaves.map((leaf, at) => [leaf, at]));
  const leafOf = new Int32Array(numTensors).map((_, leaf) => positions.get(owners[leaf]) ?? 0);
  parts.sort((a, b) => a.node - b.node);
  return { root, parts, leaves, leafOf, note: describeCollapse(ledger, parts) };
}
