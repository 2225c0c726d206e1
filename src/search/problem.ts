import { compact } from "../network/coarsen.js";
import type { DerivedNetwork, Network } from "../network/network.js";
import { type Simplified, simplify } from "../network/simplify.js";
import type { CostModel } from "../objectives/cost-model.js";

/** A simplification that keeps more of the tensors than this saves too little to risk. */
const WORTHWHILE_REDUCTION = 0.9;

/** One thread's view of what is being searched. It derives each form of the network once. */
export class Problem {
  /** The user's network, on which every reported figure is counted. */
  readonly original: Network;
  readonly model: CostModel;
  #network?: DerivedNetwork;
  #simplified?: Simplified;

  constructor(original: Network, model: CostModel) {
    this.original = original;
    this.model = model;
  }

  /** The same tensors, without the indices that cost nothing. */
  get network(): DerivedNetwork {
    return (this.#network ??= compact(this.original));
  }

  /** A much smaller network to search instead, if there is one. */
  get simplified(): Simplified | undefined {
    this.#simplified ??= simplify(this.network);
    const kept = this.#simplified.network.numTensors / this.original.numTensors;
    return kept <= WORTHWHILE_REDUCTION ? this.#simplified : undefined;
  }
}
