import * as v from "valibot";
import {
  flag,
  isRecord,
  matching,
  numberFrom,
  type OptionsIn,
  type OptionsOut,
  parseOptions,
  positiveNumber,
  wholeNumber,
} from "../common/options.js";
import { reconfigureOptions } from "./reconfigure.js";
import type { Candidate, Outset, Rounds, Scheme } from "./refinement.js";
import type { Action } from "./tasks.js";

/** More trees than this would only exhaust the memory. */
export const MOST_TREES = 65_536;
/** Slicing away one bit of width is expected to cost about this many bits. */
const COST_PER_EXCESS_BIT = 0.5;

/** A list of one or more values of an option. */
function listOf<T>(option: { wrapped: v.GenericSchema<T> }): v.GenericSchema<readonly T[]> {
  const expected = v.safeParse(option.wrapped, undefined).issues?.[0].message ?? "valid";
  return matching(
    `a list of one or more values, each ${expected}`,
    (list) =>
      Array.isArray(list) &&
      list.length > 0 &&
      Array.from<unknown>(list).every((x) => v.is(option.wrapped, x)),
  );
}

const forestOptions = {
  /** The trees that are refined side by side. */
  numTrees: v.optional(wholeNumber(1, MOST_TREES), 8),
  /** The share of the trees, and at least one, that the next round starts from. */
  restartFraction: v.optional(numberFrom(0, 1), 0.5),
};

const reconfigureForestOptions = {
  ...forestOptions,
  /** The rounds. */
  numRestarts: v.optional(wholeNumber(0), 10),
  /** The most subtrees that one tree solves in one round. */
  subtreeMaxiter: v.optional(wholeNumber(0), 100),
  /** The leaves of each subtree. */
  subtreeSize: v.optional(reconfigureOptions.subtreeSize.wrapped, 10),
  /** The values of `subtreeSearch` to draw from. */
  subtreeSearch: v.optional(listOf(reconfigureOptions.subtreeSearch), ["random", "bfs"]),
  /** The values of `select` to draw from. */
  subtreeSelect: v.optional(listOf(reconfigureOptions.select), ["random"]),
  /** The values of `weightWhat` to draw from. */
  subtreeWeightWhat: v.optional(listOf(reconfigureOptions.weightWhat), ["flops", "size"]),
  /** The values of `weightPwr` to draw from. */
  subtreeWeightPwr: v.optional(listOf({ wrapped: positiveNumber }), [2]),
};

const sliceReconfigureOptions = {
  /** The least factor by which each round multiplies the slices, until the tree fits. */
  stepSize: v.optional(
    matching<number>("a number above 1", (x) => Number.isFinite(x) && (x as number) > 1),
    2,
  ),
  /** The noise in the choice of indices. */
  temperature: v.optional(numberFrom(0), 0.01),
  /** The slice finder's attempts in each round. */
  maxRepeats: v.optional(wholeNumber(1), 16),
  /** Choose all the sliced indices afresh in each round. */
  reslice: v.optional(flag, false),
  /** The options of each round's subtree reconfiguration. */
  reconfOpts: v.optional(
    v.pipe(
      matching<OptionsIn<typeof reconfigureOptions>>("an object", isRecord),
      v.transform((given) => parseOptions(reconfigureOptions, given, "reconfOpts")),
    ),
    {},
  ),
};

const sliceForestOptions = {
  ...sliceReconfigureOptions,
  ...forestOptions,
  /** The noise in the choice of indices. */
  temperature: v.optional(numberFrom(0), 0.02),
  /** The slice finder's attempts in each round. */
  maxRepeats: v.optional(wholeNumber(1), 32),
};

/** A full forest, made of copies of the trees of lowest rank. */
function regrow(
  trees: readonly Candidate[],
  { numTrees, restartFraction }: OptionsOut<typeof forestOptions>,
  rank: (candidate: Candidate) => number = ({ score }) => score,
): Candidate[] {
  const kept = [...trees]
    .sort((a, b) => rank(a) - rank(b))
    .slice(0, Math.max(1, Math.floor(numTrees * restartFraction)));
  return Array.from({ length: numTrees }, (_, at) => kept[at % kept.length]);
}

/** It ends because each round adds slices to every tree, and those that fit leave the forest. */
function* sliceInRounds(
  { problem, given }: Outset,
  options: OptionsOut<typeof sliceForestOptions>,
): Rounds {
  const logTarget = Math.log2(problem.limit?.targetSize ?? Infinity);
  const excess = ({ totals }: Candidate): number => Math.max(0, totals.log2Size - logTarget);
  const rank = (tree: Candidate): number => tree.score + COST_PER_EXCESS_BIT * excess(tree);
  const reslices = options.reslice && problem.limit !== undefined;
  let forest = [reslices ? { ...given, tree: { ...given.tree, sliced: [] } } : given];
  while (forest.length > 0) {
    forest = regrow(forest, options, rank);
    const fraction = excess(given) > 0 ? Math.max(0, 1 - excess(forest[0]) / excess(given)) : 0;
    const actions = forest.map(({ tree }): Action => ({ kind: "slice", tree, options }));
    const results = yield { actions, fraction };
    forest = problem.limit ? results.filter(({ fits }) => !fits) : [];
  }
}

/** Solves subtrees exactly. */
export const RECONFIGURE: Scheme<typeof reconfigureOptions> = {
  options: reconfigureOptions,
  slices: false,
  *rounds({ given }, options) {
    yield { actions: [{ kind: "reconfigure", tree: given.tree, options }], fraction: 1 };
  },
};

/** Reconfigures several trees with varied options, and restarts from the best of them. */
export const RECONFIGURE_FOREST: Scheme<typeof reconfigureForestOptions> = {
  options: reconfigureForestOptions,
  slices: false,
  *rounds({ given, context: { random } }, options) {
    let forest = [given];
    for (let round = 1; round <= options.numRestarts; round++) {
      const actions = regrow(forest, options).map(({ tree }): Action => {
        const drawn = {
          subtreeSize: options.subtreeSize,
          maxiter: options.subtreeMaxiter,
          subtreeSearch: random.pick(options.subtreeSearch),
          select: random.pick(options.subtreeSelect),
          weightWhat: random.pick(options.subtreeWeightWhat),
          weightPwr: random.pick(options.subtreeWeightPwr),
        };
        return { kind: "reconfigure", tree, options: drawn };
      });
      forest = yield { actions, fraction: round / options.numRestarts };
    }
  },
};

/** Slices a little and reconfigures, until the tree fits. */
export const SLICE_RECONFIGURE: Scheme<typeof sliceReconfigureOptions> = {
  options: sliceReconfigureOptions,
  slices: true,
  rounds: (outset, options) =>
    sliceInRounds(outset, { ...options, numTrees: 1, restartFraction: 1 }),
};

/** Slices and reconfigures several trees, and goes on from the most promising. */
export const SLICE_RECONFIGURE_FOREST: Scheme<typeof sliceForestOptions> = {
  options: sliceForestOptions,
  slices: true,
  rounds: sliceInRounds,
};
