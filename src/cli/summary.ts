import type { ContractionTree } from "../api/contraction-tree.js";
import { treeAnalysis } from "../api/tree/base.js";
import { printable } from "../common/text.js";
import { scientific } from "../formats/tree-text.js";
import { exactFigure } from "../tree/figure.js";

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

/** A tree's costs, one to a line. */
export function formatSummary(tree: ContractionTree): string {
  const { flops, write, size } = tree.exactStats();
  return formatRows([
    ["Objective", printable(tree.objective.name)],
    ["Flops", formatCount(flops)],
    ["Write", formatCount(write)],
    ["Largest tensor", formatCount(size)],
    ["Peak size", formatCount(treeAnalysis(tree).exact.peak)],
    ...sliceRows(tree),
  ]);
}
