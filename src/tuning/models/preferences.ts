import type { Random } from "../../common/random.js";
import type { Decision } from "../decisions.js";
import { numOptions } from "../points.js";
import type { Dimension } from "../space.js";

const LEARNING_RATE = 0.25;
/** The share of the chances that stays uniform, so that no option is lost for good. */
const EXPLORATION = 0.1;

/** The chance of each option of a boolean, `oneOf`, `manyOf` or branch. */
export class Preferences {
  readonly #dimension: Dimension;
  readonly #chances: number[];

  constructor(dimension: Dimension) {
    const count = numOptions(dimension);
    this.#dimension = dimension;
    this.#chances = Array<number>(count).fill(1 / count);
  }

  draw(random: Random): Decision {
    const dimension = this.#dimension;
    const { length } = this.#chances;
    const weights = this.#chances.map(
      (chance) => (1 - EXPLORATION) * chance + EXPLORATION / length,
    );
    const pick = (): number => {
      let rest = random.uniform() * weights.reduce((sum, weight) => sum + weight);
      const position = weights.findIndex((weight) => (rest -= weight) < 0);
      if (dimension.type === "manyOf" && dimension.distinct !== false) weights[position] = 0;
      return position;
    };
    if (dimension.type !== "manyOf") return pick();
    const positions = Array.from({ length: dimension.count }, pick);
    return dimension.sorted ? positions.sort((a, b) => a - b) : positions;
  }

  /** Moves towards the decisions of a generation's best trials; undefined where one had none. */
  update(decisions: readonly (Decision | undefined)[], weights: readonly number[]): void {
    for (const [rank, decision] of decisions.entries()) {
      if (decision === undefined) continue;
      const positions = (Array.isArray(decision) ? decision : [decision]) as number[];
      const rate = LEARNING_RATE * weights[rank];
      for (const at of this.#chances.keys()) this.#chances[at] *= 1 - rate;
      for (const at of positions) this.#chances[at] += rate / positions.length;
    }
  }
}
