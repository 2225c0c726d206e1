import type { Deadline } from "../common/deadline.js";
import type { OptionSchema, OptionsOut } from "../common/options.js";
import type { Random } from "../common/random.js";
import type { Network } from "../network/network.js";
import type { CostModel } from "../objectives/cost-model.js";
import type { Variant } from "../objectives/variant.js";
import type { Steps } from "../tree/steps.js";
import type { Space } from "../tuning/space.js";

/** What every finder and refiner is given besides its own options. */
export interface Context {
  readonly random: Random;
  /** Once it expires, return a valid tree at once, however poor. */
  readonly deadline: Deadline;
  readonly model: CostModel;
  readonly variant?: Variant;
}

/** A way to build a tree from nothing, with the ranges in which its options are worth sampling. */
export interface Finder<S extends OptionSchema = OptionSchema> {
  readonly options: S;
  readonly space: Space;
  find(network: Network, options: OptionsOut<S>, context: Context): Steps;
}
