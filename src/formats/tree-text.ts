import { listAt } from "../common/lists.js";
import { printable } from "../common/text.js";
import type { Label } from "../network/labelled.js";
import { isSymbol } from "../network/symbols.js";
import type { TreeAnalysis } from "../tree/analysis.js";
import { exactFigure, express, type Figure } from "../tree/figure.js";
import { childrenOf, storedSchedule } from "../tree/order.js";

export const DESCRIPTION_STYLES = ["normal", "full", "concise"] as const;

/** How much a one-line description says. */
export type DescriptionStyle = (typeof DESCRIPTION_STYLES)[number];

/** The weight of one written element against one multiply-add, unless another is given. */
export const COMBO_FACTOR = 64;

/** A figure to three digits, such as 1.23e+45, even beyond the range of a double. */
export function scientific(figure: Figure): string {
  if (Number.isFinite(figure.value)) return figure.value.toExponential(2);
  const log10 = express(figure, 10);
  const [digits, carry] = (10 ** (log10 % 1)).toExponential(2).split("e");
  return `${digits}e+${Math.floor(log10) + Number(carry)}`;
}

/** The number of slices and the flops of one; nothing for a tree that runs once. */
function describeSlices({ runs, exact }: TreeAnalysis, style: DescriptionStyle): string {
  if (runs === 1n) return "";
  const count = runs < 1e9 ? String(runs) : scientific(exactFigure(runs));
  const flops = express(exactFigure(exact.flops), 10).toFixed(2);
  if (style === "concise") return ` $=${count} F/$=${flops}`;
  return ` NSLICES=${count} log10[${style === "full" ? "FLOPS" : "FLOPs"}/SLICE]=${flops}`;
}

/** A tree's costs on one line, spelled as cotengra spells them. */
export function describeTree(analysis: TreeAnalysis, style: DescriptionStyle): string {
  const log = (figure: Figure, base: 2 | 10): string => express(figure, base).toFixed(2);
  const flops = log(exactFigure(analysis.totals.flops), 10);
  const size = log(exactFigure(analysis.totals.size), 2);
  const slices = describeSlices(analysis, style);
  if (style === "normal") return `log10[FLOPs]=${flops} log2[SIZE]=${size}${slices}`;
  const combo = log(analysis.combo(COMBO_FACTOR, "sum"), 10);
  const peak = log(exactFigure(analysis.exact.peak), 2);
  if (style === "concise") return `F=${flops} C=${combo} S=${size} P=${peak}${slices}`;
  return `log10[FLOPS]=${flops} log10[COMBO]=${combo} log2[SIZE]=${size} log2[PEAK]=${peak}${slices}`;
}

/** One line for each step: its number, flops, log2 sizes and indices. */
export function formatSteps(
  analysis: TreeAnalysis,
  labels: readonly Label[],
  { sort, showBrackets }: { sort?: "flops" | "size"; showBrackets: boolean },
): string {
  const { steps, axes, network } = analysis;
  const names = labels.map((label) => printable(String(label)));
  const separator = labels.every(isSymbol) ? "" : " ";
  const width = (node: number): string => analysis.sizeOf(node).log2.toFixed(1);

  const formatStep = (node: number): string => {
    const [left, right] = childrenOf(steps, node);
    const kept = new Set(listAt(axes, node));
    const spell = (member: number): string =>
      Array.from(listAt(axes, member), (index) =>
        showBrackets && !kept.has(index) ? `[${names[index]}]` : names[index],
      ).join(separator);
    return [
      `(${node - network.numTensors})`,
      `flops ${scientific(analysis.flopsOf(node))}`,
      `widths ${width(left)},${width(right)}->${width(node)}`,
      `${spell(left)},${spell(right)}->${spell(node)}`,
    ].join("  ");
  };

  const nodes = Array.from(storedSchedule(steps));
  const weight = (node: number): number =>
    (sort === "flops" ? analysis.flopsOf(node) : analysis.sizeOf(node)).log2;
  if (sort) nodes.sort((a, b) => weight(b) - weight(a));
  return nodes.map(formatStep).join("\n");
}
