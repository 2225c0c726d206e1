import type { Context } from "../../finders/finder.js";
import type { SlicedTree } from "../../tree/sliced.js";
import { sliceOf } from "../../tree/sliced.js";
import { expandSteps, restrictSteps } from "../../tree/reduce.js";
import type { Problem } from "../problem.js";
import { anneal, type AnnealSettings, cheapest, POLISH, withShareOfTime } from "./anneal.js";

export interface AnnealTreeSettings extends AnnealSettings {
  /** Work on the simplified network, and only finish on the whole one. */
  readonly simplify?: boolean;
}

const SIMPLIFIED_SHARE = 0.85;

/**
 * Anneals a tree. Under `problem.limit` it also chooses the sliced indices, and the result fits;
 * otherwise they stay as they are. The result is no worse than a given tree that fits.
 */
export function annealTree(
  problem: Problem,
  tree: SlicedTree,
  settings: AnnealTreeSettings,
  context: Context,
): SlicedTree & { readonly moves: number } {
  const { steps, sliced } = tree;
  const network = sliceOf(problem.network, sliced);
  const { moves } = settings;
  const simplified = settings.simplify && sliced.length === 0 ? problem.simplified : undefined;
  if (!simplified || simplified.network.numTensors < 3) {
    return { ...anneal(network, steps, settings, context), sliced };
  }
  const rough = anneal(
    simplified.network,
    restrictSteps(steps, simplified),
    { ...settings, moves: moves * SIMPLIFIED_SHARE },
    withShareOfTime(context, SIMPLIFIED_SHARE),
  );
  const polish = { ...POLISH, moves: moves * (1 - SIMPLIFIED_SHARE) };
  const fine = anneal(network, expandSteps(rough.steps, simplified), polish, context);
  return {
    steps: cheapest(network, context, steps, fine.steps),
    sliced,
    moves: rough.moves + fine.moves,
  };
}
