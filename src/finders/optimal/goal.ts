import type { Deadline } from "../../common/deadline.js";
import type { CostModel } from "../../objectives/cost-model.js";

/** Logarithms closer than this are equal but for rounding. */
export const LOG_TOLERANCE = 1e-9;
/** Added to log2 of a cap, so that a tree that costs exactly that passes, whatever the rounding. */
export const CAP_SLACK = 1e-6;

/** What one exact search looks for. */
export interface Goal {
  /** Under "size", ties are broken arbitrarily. */
  readonly model: CostModel;
  /** log2 of the largest result allowed of any step but the last. */
  readonly logSizeLimit: number;
  /** Whether a step may join operands that share no index. If not, the network is connected. */
  readonly outerProducts: boolean;
  readonly deadline: Deadline;
}

/** The weight of a step's multiply-adds in its cost. */
export function flopsWeight({ kind }: CostModel): number {
  return kind === "write" || kind === "size" ? 0 : 1;
}

/** The weight of a step's result size in its cost. */
export function writeWeight({ kind, factor }: CostModel): number {
  if (kind === "flops") return 0;
  return kind === "write" || kind === "size" ? 1 : factor;
}
