// What the commands add for a tree of many configurations.
import { type ContractionTree, ContractionTreeMulti } from "../api/contraction-tree.js";
import { EinpathError } from "../common/errors.js";
import type { MultiFields } from "../formats/plan-multi.js";
import { grouped, scientific } from "../formats/magnitudes.js";
import type { MultiStrategy } from "../objectives/variant.js";
import { parseCount } from "./flags.js";
import type { Input } from "./input.js";

export interface MultiFlags {
  readonly numConfigs?: string;
  readonly variableInds?: string;
  readonly strategy?: MultiStrategy;
}

/** The settings that the flags ask for, over those of the input's plan. Undefined if neither does. */
export function multiSettings(flags: MultiFlags, { tree, output }: Input): MultiFields | undefined {
  const stored = tree instanceof ContractionTreeMulti ? tree.toJSON().multi : undefined;
  const numConfigs = parseCount("--num-configs", flags.numConfigs) ?? stored?.numConfigs;
  if (numConfigs === undefined) {
    if (flags.variableInds === undefined && flags.strategy === undefined) return undefined;
    throw new EinpathError("INVALID_OPTION", "--variable-inds and --strategy need --num-configs.");
  }
  const variableInds = flags.variableInds?.split(",") ?? stored?.variableInds ?? Array.from(output);
  if (variableInds.length === 0) {
    const message = "The network has no output to vary, so --num-configs needs --variable-inds.";
    throw new EinpathError("INVALID_OPTION", message);
  }
  const strategy = flags.strategy ?? stored?.strategy ?? "uniform";
  return { ...stored, variableInds, numConfigs, strategy };
}

/** The rows that follow those of one setting in a summary. */
export function multiRows(tree: ContractionTree): [string, string][] {
  if (!(tree instanceof ContractionTreeMulti)) return [];
  const [values, logs] = [tree.multiStats(), tree.multiStats({ log: 2 })];
  const expected = (name: keyof typeof values): string => {
    const [value, log2] = [values[name], logs[name]];
    const plain = value < 1e9 ? grouped(value) : scientific({ value, log2 });
    return `${plain} (2^${log2.toFixed(2)}) expected`;
  };
  const { numConfigs, strategy, variableInds } = tree;
  return [
    [
      "Settings",
      `${numConfigs} of ${variableInds.length} indices, ${strategy}; one costs the above`,
    ],
    ["Flops of all", expected("flops")],
    ["Write of all", expected("write")],
    ["Cache size", values.cache === 0 ? "0" : expected("cache")],
  ];
}
