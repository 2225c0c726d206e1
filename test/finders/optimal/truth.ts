// Costs and best trees worked out with no code from the product.
import fc from "fast-check";
import { log2, recount } from "../../../bench/recount.mjs";
import { labelNetwork } from "../../../src/network/labelled.js";
import type { Network } from "../../../src/network/network.js";
import type { CostModel } from "../../../src/objectives/cost-model.js";
import { type Steps, toPairs } from "../../../src/tree/steps.js";

export interface Case {
  inputs: string[][];
  output: string[];
  sizes: Record<string, number>;
}
type Path = [number, number][];

export const MODELS: CostModel[] = [
  { kind: "flops", factor: 0 },
  { kind: "write", factor: 0 },
  { kind: "size", factor: 0 },
  { kind: "combo", factor: 64 },
  { kind: "limit", factor: 3 },
];

export function networkOf({ inputs, output, sizes }: Case): Network {
  return labelNetwork(inputs, output, sizes).network;
}

export function equation(text: string, sizes: Record<string, number>): Case {
  const [inputs, output] = text.split("->");
  return { inputs: inputs.split(",").map((term) => [...term]), output: [...output], sizes };
}

export interface Edge {
  holders: number[];
  size: number;
  isOpen?: boolean;
}

export function fromEdges(numTensors: number, edges: Edge[]): Case {
  const result: Case = {
    inputs: Array.from({ length: numTensors }, () => []),
    output: [],
    sizes: {},
  };
  edges.forEach(({ holders, size, isOpen }, id) => {
    for (const tensor of holders) result.inputs[tensor].push(`i${id}`);
    result.sizes[`i${id}`] = size;
    if (isOpen) result.output.push(`i${id}`);
  });
  return result;
}

export function lattice(rows: number, columns: number, size = 2): Case {
  const edges: Edge[] = [];
  for (let site = 0; site < rows * columns; site++) {
    if ((site + 1) % columns !== 0) edges.push({ holders: [site, site + 1], size });
    if (site >= columns) edges.push({ holders: [site - columns, site], size });
  }
  return fromEdges(rows * columns, edges);
}

/** Networks with hyper-edges, open, repeated and lone indices, scalars and separate parts. */
export function cases(min: number, max: number, sizes = [1, 2, 2, 3, 5, 10]): fc.Arbitrary<Case> {
  return fc.integer({ min, max }).chain((numTensors) => {
    const edge = fc.record({
      holders: fc.array(fc.nat(numTensors - 1), { minLength: 1, maxLength: 4 }),
      size: fc.constantFrom(...sizes),
      isOpen: fc.constantFrom(false, false, false, true),
    });
    return fc
      .array(edge, { maxLength: 2 * numTensors + 2, size: "max" })
      .map((edges) => fromEdges(numTensors, edges));
  });
}

/** The same network with every index repeated, which raises each size to the power `copies`. */
export function widened({ inputs, output, sizes }: Case, copies: number): Case {
  const repeat = (label: string): string[] =>
    Array.from({ length: copies }, (_, k) => `${label}.${k}`);
  return {
    inputs: inputs.map((term) => term.flatMap(repeat)),
    output: output.flatMap(repeat),
    sizes: Object.fromEntries(
      Object.entries(sizes).flatMap(([label, size]) => repeat(label).map((copy) => [copy, size])),
    ),
  };
}

function tensorSets(numTensors: number, path: Path): number[][] {
  const sets = Array.from({ length: numTensors }, (_, tensor) => [tensor]);
  for (const [a, b] of path) sets.push([...sets[a], ...sets[b]]);
  return sets;
}

function legsOf({ inputs, output }: Case, set: number[]): string[] {
  const outside = new Set([
    ...output,
    ...inputs.filter((_, tensor) => !set.includes(tensor)).flat(),
  ]);
  return [...new Set(set.flatMap((tensor) => inputs[tensor]))].filter((label) =>
    outside.has(label),
  );
}

/** The recount gives only totals, so the "limit" cost is summed here from each step's legs. */
function limitCost(network: Case, ssaPath: Path, factor: bigint): bigint {
  const legs = tensorSets(network.inputs.length, ssaPath).map((set) => legsOf(network, set));
  const volume = (labels: string[]): bigint =>
    [...new Set(labels)].reduce((product, label) => product * BigInt(network.sizes[label]), 1n);
  return ssaPath.reduce((sum, [a, b], step) => {
    const flops = volume([...legs[a], ...legs[b]]);
    const write = factor * volume(legs[network.inputs.length + step]);
    return sum + (flops > write ? flops : write);
  }, 0n);
}

export interface TrueCost {
  cost: bigint;
  flops: bigint;
  size: bigint;
}

/** Throws unless the tree is valid. */
export function trueCost(
  network: Case,
  tree: Steps | Path,
  { kind, factor }: CostModel = MODELS[0],
): TrueCost {
  const ssaPath = Array.isArray(tree) ? tree : toPairs(tree);
  const { flops, write, size } = recount(network, { ssaPath });
  if (kind === "limit") return { cost: limitCost(network, ssaPath, BigInt(factor)), flops, size };
  return { cost: { flops, write, size, combo: flops + BigInt(factor) * write }[kind], flops, size };
}

export function logTrueCost(network: Case, steps: Steps, model: CostModel): number {
  return log2(trueCost(network, steps, model).cost);
}

/** Every tree once: a step's later operand is always later than that of the step before. */
function* allPaths(live: number[], next: number, newest: number): Generator<Path> {
  if (live.length === 1) yield [];
  for (const b of live.filter((node) => node > newest)) {
    for (const a of live.filter((node) => node < b)) {
      const rest = [...live.filter((node) => node !== a && node !== b), next];
      for (const path of allPaths(rest, next + 1, b)) yield [[a, b], ...path];
    }
  }
}

/** Whether each step's operands share an index larger than 1, or are whole parts of the network. */
export function avoidsOuterProducts(network: Case, path: Path): boolean {
  const { inputs, sizes } = network;
  const sets = tensorSets(inputs.length, path);
  const areLinked = (a: number[], b: number[]): boolean =>
    a.some((x) =>
      b.some((y) => inputs[x].some((label) => sizes[label] > 1 && inputs[y].includes(label))),
    );
  const isWhole = (set: number[]): boolean =>
    !areLinked(
      set,
      [...inputs.keys()].filter((tensor) => !set.includes(tensor)),
    );
  return path.every(
    ([a, b]) => areLinked(sets[a], sets[b]) || (isWhole(sets[a]) && isWhole(sets[b])),
  );
}

/** The least cost over all trees, with the fewest flops of any tree that has that cost. */
export function bruteForce(network: Case, model: CostModel, outerProducts: boolean): TrueCost {
  return [...allPaths([...network.inputs.keys()], network.inputs.length, 0)]
    .filter((path) => outerProducts || avoidsOuterProducts(network, path))
    .map((path) => trueCost(network, path, model))
    .reduce((a, b) => (b.cost < a.cost || (b.cost === a.cost && b.flops < a.flops) ? b : a));
}
