import * as v from "valibot";
import { Deadline } from "../../common/deadline.js";
import { EinpathError } from "../../common/errors.js";
import {
  choice,
  flag,
  matching,
  numberFrom,
  type OptionsIn,
  type OptionsOut,
  parseOptions,
  positiveNumber,
  seedOption,
  wholeNumber,
} from "../../common/options.js";
import { quote } from "../../common/text.js";
import { Random, rootSeed } from "../../common/random.js";
import { logAdd } from "../../common/logarithms.js";
import type { Context } from "../../finders/finder.js";
import {
  COMBO_FACTOR,
  DESCRIPTION_STYLES,
  type DescriptionStyle,
} from "../../formats/tree-text.js";
import type { Network } from "../../network/network.js";
import { compressedTotals } from "../../objectives/compressed/measure.js";
import {
  autoChi,
  type CompressedCounts,
  compressedCounts,
} from "../../objectives/compressed/stats.js";
import {
  CompressedObjective,
  type Minimize,
  minimizeOption,
  type Objective,
  resolveObjective,
} from "../../objectives/objective.js";
import { scoreTotals } from "../../objectives/scoring.js";
import type { CompressedVariant } from "../../objectives/variant.js";
import { bestFirstOptions, reconfigureBestFirst } from "../../refine/compressed/best-first.js";
import { annealWindows, windowedOptions } from "../../refine/compressed/windowed.js";
import { Problem } from "../../refine/problem.js";
import { exactFigure, express, roundedFigure } from "../../tree/figure.js";
import type { Steps } from "../../tree/steps.js";
import { deriveTree, refuseVariant, type TreeBase, treeState } from "./base.js";
import { ORDER_OPTIONS } from "./costs.js";
import { LOG_OPTIONS } from "./log-option.js";
import { orderedSteps } from "./order.js";
import { TreeWithRun } from "./run.js";

export const COMPRESSION_OPTIONS = {
  /** The largest size of a fused bond. "auto" is the square of the largest dimension. */
  chi: v.optional(
    matching<number | "auto">(
      '"auto" or a whole number of at least 1',
      (value) => value === "auto" || v.is(wholeNumber(1), value),
    ),
  ),
  /** Cut a tensor's bonds just before it is used, instead of just after it is made. */
  compressLate: v.optional(flag),
};
const COST_OPTIONS = { ...COMPRESSION_OPTIONS, ...LOG_OPTIONS, ...ORDER_OPTIONS };
const COMBO_OPTIONS = { ...COST_OPTIONS, factor: v.optional(numberFrom(0), COMBO_FACTOR) };
const REFINE_OPTIONS = {
  ...COMPRESSION_OPTIONS,
  /** A compressed objective: the tree's own if it has one, and otherwise "peak-compressed". */
  minimize: minimizeOption as v.OptionalSchema<v.GenericSchema<Minimize>, undefined>,
  /** Seconds after which the best tree so far is returned. */
  maxTime: v.optional(positiveNumber),
};
const BEST_FIRST_OPTIONS = { ...REFINE_OPTIONS, ...bestFirstOptions };
const WINDOWED_OPTIONS = { ...REFINE_OPTIONS, ...windowedOptions, seed: v.optional(seedOption) };
const WINDOWED_DEFAULTS = { sweeps: 300, tstart: 0.1, cooling: 0.1 };

/** How bonds are cut: by default as the tree or its objective says, or else "auto" and early. */
export type CompressionOptions = OptionsIn<typeof COMPRESSION_OPTIONS>;
/** The options of the compressed cost methods. */
export type CompressedCostOptions = OptionsIn<typeof COST_OPTIONS>;
/** The options of `comboCostCompressed`. */
export type CompressedComboOptions = OptionsIn<typeof COMBO_OPTIONS>;
/** The options of `compressedReconfigure`. */
export type CompressedReconfigureOptions = OptionsIn<typeof BEST_FIRST_OPTIONS>;
/** The options of `windowedReconfigure`. */
export type WindowedReconfigureOptions = OptionsIn<typeof WINDOWED_OPTIONS>;
/** A compressed contraction's totals, as the nearest doubles or as logarithms. */
export type CompressedStats = Readonly<Record<keyof CompressedCounts, number>>;

/** The objective of a compressed search. A name may leave out "-compressed". */
export function compressedObjective<Tree>(
  minimize: Minimize<Tree> = "peak",
  chi?: CompressionOptions["chi"],
): Objective<Tree> {
  const isShort = typeof minimize === "string" && /^(peak|size|write|flops|combo)$/.test(minimize);
  const objective = resolveObjective(isShort ? `${minimize}-compressed` : minimize);
  if (!(objective instanceof CompressedObjective)) {
    if (typeof minimize !== "string") return objective;
    const message = `${quote(minimize)} is no compressed objective, as "peak-compressed" is.`;
    throw new EinpathError("INVALID_OPTION", message);
  }
  if (chi === undefined || (objective.chi ?? chi) === chi) return objective;
  const message = `Option chi is ${quote(chi)}, but the objective is ${quote(objective.name)}.`;
  throw new EinpathError("INVALID_OPTION", message);
}

const chiOf = (objective: Objective<never>): number | undefined =>
  objective instanceof CompressedObjective ? objective.chi : undefined;

/** Resolves options against a network. */
export function compressionFor(
  network: Network,
  objective: Objective<never>,
  { chi = chiOf(objective) ?? "auto", compressLate = false }: CompressionOptions,
): CompressedVariant {
  return { kind: "compressed", chi: chi === "auto" ? autoChi(network) : chi, compressLate };
}

/** The same, with a compressed tree's own settings as the defaults. */
export function compressionOf(tree: TreeBase, given: CompressionOptions = {}): CompressedVariant {
  const { labelled, objective, variant } = treeState(tree);
  const own = variant?.kind === "compressed" ? variant : undefined;
  const { chi = own?.chi, compressLate = own?.compressLate } = given;
  return compressionFor(labelled.network, objective, { chi, compressLate });
}

/** The objective and the settings that a tree takes on when it becomes a compressed one. */
export function goalOf(
  tree: TreeBase,
  given: unknown,
): { objective: Objective; variant: CompressedVariant } {
  const variant = compressionOf(
    tree,
    parseOptions(COMPRESSION_OPTIONS, given, "a compressed tree"),
  );
  return { objective: ownObjective(tree, variant.chi), variant };
}

/** The tree's compressed objective, or else the default. It spells no other chi than this. */
function ownObjective(tree: TreeBase, chi: number): Objective {
  const { objective } = treeState(tree);
  if (!(objective instanceof CompressedObjective)) return compressedObjective();
  return objective.chi === chi ? objective : compressedObjective(objective.measure);
}

/** A tree's compressed figures with no rounding. */
export function countsOf(tree: TreeBase, options: CompressedCostOptions = {}): CompressedCounts {
  const steps = orderedSteps(tree, options.order);
  return compressedCounts(treeState(tree).labelled.network, steps, compressionOf(tree, options));
}

function statsOf(tree: TreeBase, given: unknown, owner: string): CompressedStats {
  const options = parseOptions(COST_OPTIONS, given, owner);
  const { flops, write, size, peak } = countsOf(tree, options);
  const shown = (count: bigint): number => express(exactFigure(count), options.log);
  return { flops: shown(flops), write: shown(write), size: shown(size), peak: shown(peak) };
}

function refined<Tree extends TreeBase>(
  tree: Tree,
  options: OptionsOut<typeof REFINE_OPTIONS> & { seed?: number | string },
  refine: (network: Network, steps: Steps, variant: CompressedVariant, context: Context) => Steps,
): Tree {
  const state = treeState(tree);
  if (state.variant?.kind === "multi") refuseVariant(state.variant);
  const asked =
    options.minimize === undefined ? undefined : compressedObjective(options.minimize, options.chi);
  const chi = options.chi ?? (asked && chiOf(asked));
  const variant = compressionOf(tree, { chi, compressLate: options.compressLate });
  const objective = asked ?? ownObjective(tree, variant.chi);
  const { model } = objective;
  const { original, network } = new Problem(state.labelled.network, model);
  const random = new Random(rootSeed(options.seed));
  const context = { random, model, deadline: Deadline.after(options.maxTime) };
  const withSteps = (steps: Steps): Tree =>
    deriveTree(tree, {
      steps,
      ...(state.variant?.kind === "compressed" && { objective, variant }),
    });
  const score = (steps: Steps): number =>
    scoreTotals(objective, compressedTotals(original, steps, variant, model), () =>
      withSteps(steps),
    );
  const steps = refine(network, state.steps, variant, context);
  return withSteps(score(steps) < score(state.steps) ? steps : state.steps);
}

/** The line that `describe` gives for a compressed tree. */
export function describeCompressed(tree: TreeWithCompression, style: DescriptionStyle): string {
  parseOptions({ style: choice(DESCRIPTION_STYLES) }, { style }, "describe");
  const logs = tree.compressedContractStats({ log: 2 });
  const [flops, size, peak] = [logs.flops * Math.log10(2), logs.size, logs.peak].map((log) =>
    log.toFixed(2),
  );
  const chi = `chi=${compressionOf(tree).chi}`;
  if (style === "concise") return `F=${flops} S=${size} P=${peak} ${chi}`;
  const combo = tree.comboCostCompressed({ log: 10 }).toFixed(2);
  const more = style === "normal" ? "" : ` log10[COMBO]=${combo}`;
  return `log10[FLOPs]=${flops}${more} log2[SIZE]=${size} log2[PEAK]=${peak} ${chi}`;
}

/** The members of a tree that take it as a compressed contraction. They ignore its slices. */
export abstract class TreeWithCompression extends TreeWithRun {
  /** Flops, write, size and peak when parallel bonds fuse and are cut to `chi`. */
  compressedContractStats(options?: CompressedCostOptions): CompressedStats {
    return statsOf(this, options, "compressedContractStats");
  }

  /** The multiply-adds of all steps, with an estimate for the decompositions that cut bonds. */
  totalFlopsCompressed(options?: CompressedCostOptions): number {
    return statsOf(this, options, "totalFlopsCompressed").flops;
  }

  /** The sum of the sizes of the inputs, and of the results before they are cut. */
  totalWriteCompressed(options?: CompressedCostOptions): number {
    return statsOf(this, options, "totalWriteCompressed").write;
  }

  /** The size of the largest input or uncut result. */
  maxSizeCompressed(options?: CompressedCostOptions): number {
    return statsOf(this, options, "maxSizeCompressed").size;
  }

  /** The most elements held at the start or just after a step. */
  peakSizeCompressed(options?: CompressedCostOptions): number {
    return statsOf(this, options, "peakSizeCompressed").peak;
  }

  /** The logarithm of `maxSizeCompressed`, to base 2 by default. */
  contractionWidthCompressed(options?: CompressedCostOptions): number {
    const { log = 2, ...others } = parseOptions(
      COST_OPTIONS,
      options,
      "contractionWidthCompressed",
    );
    return this.maxSizeCompressed({ ...others, log });
  }

  /** Compressed flops + `factor` × write, with a factor of 64 by default. */
  comboCostCompressed(options?: CompressedComboOptions): number {
    const { factor, ...others } = parseOptions(COMBO_OPTIONS, options, "comboCostCompressed");
    const counts = countsOf(this, others);
    const [flops, write] = [counts.flops, counts.write].map(exactFigure);
    const log2 = (): number => logAdd(flops.log2, Math.log2(factor) + write.log2);
    return express(roundedFigure(flops.value + (factor && factor * write.value), log2), others.log);
  }

  /** Improves runs of consecutive steps by bounded best-first search. The result is never worse. */
  compressedReconfigure(options?: CompressedReconfigureOptions): this {
    const settings = parseOptions(BEST_FIRST_OPTIONS, options, "compressedReconfigure");
    return refined(this, settings, (network, steps, variant, context) =>
      reconfigureBestFirst(network, steps, variant, settings, context),
    );
  }

  /** Anneals the order and the tree in a window that sweeps the steps. The result is never worse. */
  windowedReconfigure(options?: WindowedReconfigureOptions): this {
    const parsed = parseOptions(WINDOWED_OPTIONS, options, "windowedReconfigure");
    const { sweeps = parsed.maxTime ? Infinity : WINDOWED_DEFAULTS.sweeps } = parsed;
    const { tstart = Math.max(WINDOWED_DEFAULTS.tstart, parsed.tfinal ?? 0) } = parsed;
    const settings = { tfinal: tstart * WINDOWED_DEFAULTS.cooling, ...parsed, sweeps, tstart };
    return refined(
      this,
      parsed,
      (network, steps, variant, context) =>
        annealWindows(network, steps, variant, settings, context).steps,
    );
  }
}
