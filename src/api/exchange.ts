import { EinpathError } from "../common/errors.js";
import { isRecord } from "../common/options.js";
import { quote, suggest } from "../common/text.js";
import { greedySteps } from "../finders/greedy.js";
import { checkInputCount, matchLabels } from "../formats/label-match.js";
import { isNestedTree, readNestedTree, writeNestedTree } from "../formats/nested-tree.js";
import { readNetworkJson, writeNetworkJson } from "../formats/network-json.js";
import { parseJsonOrPath, readPath } from "../formats/path-text.js";
import { isPlan, readSlices } from "../formats/plan.js";
import type { StoredNetwork } from "../formats/spelling.js";
import { type Label, type LabelledNetwork, labelNetwork, readTerm } from "../network/labelled.js";
import { stepsFromPath } from "../tree/paths.js";
import { ContractionTree, treeFromSteps, treeState } from "./contraction-tree.js";
import { deriveTree } from "./tree/base.js";

/** What `exportTree` writes. "cotengra" is the network alone. */
export type ExchangeFormat = "plan" | "path" | "ssa" | "numpy" | "omeinsum" | "cotengra";

function writeOmeinsum(tree: ContractionTree): string {
  const { labelled, steps, removed } = treeState(tree);
  if (removed.some(({ project }) => project !== undefined)) {
    const message = "The tree projects an index, which OMEinsum's format cannot express.";
    throw new EinpathError("INVALID_ARGUMENT", message);
  }
  const sliced = removed.map(({ index }) => index);
  return writeNestedTree(labelled, steps, sliced);
}

const WRITERS: Record<ExchangeFormat, (tree: ContractionTree) => string> = {
  plan: (tree) => JSON.stringify(tree),
  // Like numpy, opt_einsum needs a step to sum the indices of a single input.
  path: (tree) => JSON.stringify(tree.getNumpyPath().slice(1)),
  ssa: (tree) => JSON.stringify(tree.getSsaPath()),
  numpy: (tree) => JSON.stringify(tree.getNumpyPath()),
  omeinsum: writeOmeinsum,
  cotengra: (tree) => writeNetworkJson(treeState(tree).labelled),
};

/** Returns `format` if `exportTree` writes it. */
export function checkFormat(format: unknown): ExchangeFormat {
  if (typeof format === "string" && Object.hasOwn(WRITERS, format)) return format as ExchangeFormat;
  const advice = suggest(typeof format === "string" ? format : "", Object.keys(WRITERS));
  throw new EinpathError("INVALID_ARGUMENT", `Unknown format ${quote(format)}. ${advice}`);
}

/** A tree as JSON text for another tool. The three kinds of path leave out its slices. */
export function exportTree(tree: ContractionTree, format: ExchangeFormat): string {
  if (tree instanceof ContractionTree) return WRITERS[checkFormat(format)](tree);
  const message = `exportTree takes a ContractionTree, but got ${quote(tree)}.`;
  throw new EinpathError("INVALID_ARGUMENT", message);
}

function parsed(source: unknown, owner: string): unknown {
  return typeof source === "string" ? parseJsonOrPath(source, owner) : source;
}

/** Reads and checks a network in any layout that the command reads, as an object or as text. */
export function importNetwork(source: unknown): StoredNetwork {
  const stored = readNetworkJson(parsed(source, "The network"));
  const { inputs, output, labels, network } = labelled(stored);
  const sizes = Object.fromEntries(labels.map((label, index) => [label, network.sizes[index]]));
  return { inputs, output, sizes };
}

function labelled(network: StoredNetwork): LabelledNetwork {
  if (isRecord(network)) return labelNetwork(network.inputs, network.output, network.sizes);
  const message = `A network is { inputs, output, sizes }, but got ${quote(network)}.`;
  throw new EinpathError("INVALID_ARGUMENT", message);
}

function fromNested(json: Record<string, unknown>, network: LabelledNetwork): ContractionTree {
  const { ssaPath, numLeaves, inputs, output, sliced } = readNestedTree(json);
  checkInputCount(numLeaves, network);
  const matched = inputs === undefined ? undefined : matchLabels(inputs, output, network);
  const labels = readTerm(sliced, () => 'The field "slices"').map((label) => {
    const own = matched ? matched.get(String(label)) : label;
    if (own !== undefined) return own;
    throw new EinpathError(
      "INVALID_FILE",
      `The tree slices ${quote(label)}, which is in no input.`,
    );
  });
  const indices = readSlices(network, { sliced: labels }).map(({ index }) => index);
  const steps = stepsFromPath(network, { ssaPath }, greedySteps);
  return treeFromSteps(network, steps, undefined, indices);
}

/** A plan's tree on the given network, whose labels and sizes may differ from the plan's. */
function fromPlan(json: unknown, network: LabelledNetwork): ContractionTree {
  const tree = ContractionTree.fromJSON(json);
  const matched = matchLabels(tree.inputs, tree.output, network);
  const rename = (label: Label): Label => matched.get(String(label)) as Label;
  const { sliced, projected = {} } = tree.toJSON();
  const values = Object.entries(projected).map(([label, value]) => [rename(label), value] as const);
  const slices = { sliced: sliced.map(rename), projected: Object.fromEntries(values) };
  return deriveTree(tree, { labelled: network, removed: readSlices(network, slices) });
}

/** `importTree` for parsed JSON, and a network that is already checked. */
export function treeFromJson(json: unknown, network?: LabelledNetwork): ContractionTree {
  if (isPlan(json)) return network ? fromPlan(json, network) : ContractionTree.fromJSON(json);
  if (!Array.isArray(json) && !isNestedTree(json)) {
    const message = "This is not a tree: it is no plan, no path, and no tree of OMEinsum or omeco.";
    throw new EinpathError("INVALID_FILE", message);
  }
  if (!network && (Array.isArray(json) || json.tree === undefined)) {
    throw new EinpathError(
      "INVALID_FILE",
      "This is an order without a network. Give both (einpath COMMAND NETWORK --from TREE).",
    );
  }
  const own = network ?? labelled(readNetworkJson(json));
  if (!Array.isArray(json)) return fromNested(json, own);
  return treeFromSteps(own, stepsFromPath(own, readPath(json, own.inputs.length), greedySteps));
}

/**
 * Reads a plan, a path, or a tree of OMEinsum or omeco, as an object or as text. Those that hold no
 * sizes need `network`. With it, the tree is checked against it and takes its labels and sizes.
 */
export function importTree(source: unknown, network?: StoredNetwork): ContractionTree {
  const own = network === undefined ? undefined : labelled(network);
  return treeFromJson(parsed(source, "The tree"), own);
}
