import { type ContractionTree, ContractionTreeCompressed } from "../api/contraction-tree.js";
import { treeAnalysis } from "../api/tree/base.js";
import { countsOf } from "../api/tree/compressed.js";
import { printable } from "../common/text.js";
import { scientific } from "../formats/tree-text.js";
import { exactFigure } from "../tree/figure.js";
import { multiRows } from "./multi.js";

/** A name and its value. */
export type Row = readonly [name: string, value: string | number];

const NAME_WIDTH = 14;
const LARGEST_IN_FULL = 999_999_999n;

/** Rows as aligned lines, each with its line break. Blocks line up when printed in turn. */
export function formatRows(rows: readonly Row[]): string {
  return rows.map(([name, value]) => `${name.padEnd(NAME_WIDTH)} ${value}\n`).join("");
}

/** A count with its power of two, such as "1,024 (2^10.00)". */
export function formatCount(count: bigint): string {
  if (count === 0n) return "0";
  const figure = exactFigure(count);
  const plain = count <= LARGEST_IN_FULL ? count.toLocaleString("en-US") : scientific(figure);
  return `${plain} (2^${figure.log2.toFixed(2)})`;
}

function sliceRows(tree: ContractionTree): Row[] {
  const { length } = tree.slicedInds;
  if (length === 0) return [];
  const { flops, write } = tree.exactStats({ perSlice: true });
  return [
    ["Sliced indices", length],
    ["Slices", formatCount(tree.exactNslices)],
    ["Flops a slice", formatCount(flops)],
    ["Write a slice", formatCount(write)],
  ];
}

function compressedRows(tree: ContractionTree): Row[] {
  if (!(tree instanceof ContractionTreeCompressed)) return [];
  return [
    ["Compressed", `to chi ${tree.chi}, ${tree.compressLate ? "before" : "after"} each step`],
    ["Flops if exact", formatCount(tree.exactStats().flops)],
  ];
}

/** A tree's costs, one to a line. */
export function formatSummary(tree: ContractionTree): string {
  const { flops, write, size, peak } =
    tree instanceof ContractionTreeCompressed
      ? countsOf(tree)
      : { ...tree.exactStats(), peak: treeAnalysis(tree).exact.peak };
  return formatRows([
    ["Objective", printable(tree.objective.name)],
    ["Flops", formatCount(flops)],
    ["Write", formatCount(write)],
    ["Largest tensor", formatCount(size)],
    ["Peak size", formatCount(peak)],
    ...compressedRows(tree),
    ...sliceRows(tree),
    ...multiRows(tree),
  ]);
}
