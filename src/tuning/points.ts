import type { Random } from "../common/random.js";
import { genomes } from "./genomes.js";
import type { Dimension, Json, ManyOf, Option, Range } from "./space.js";

/**
 * What was decided at one point: the number of a float or integer, 0 or 1 for a boolean, the
 * position of a `oneOf`'s option or of a branch, the positions of a `manyOf`, or a genome's genes.
 */
export type Decision = Json;

/** A place in a space at which something is decided. */
export interface Point {
  /** The same in every sample that reaches this place, and different for every other place. */
  readonly key: string;
  readonly dimension: Dimension;
}

export function isDimension(part: Option): part is Dimension {
  return typeof (part as { type?: unknown } | null)?.type === "string";
}

/** The sub-spaces among which a dimension chooses; none for a number, boolean or genome. */
export function optionsOf(dimension: Dimension): readonly Option[] {
  if (dimension.type === "branch") return Object.values(dimension.branches);
  return "options" in dimension ? dimension.options : [];
}

/** How many positions a boolean, `oneOf`, `manyOf` or branch chooses from. */
export function numOptions(dimension: Dimension): number {
  return dimension.type === "boolean" ? 2 : optionsOf(dimension).length;
}

/** The number at `share` of a range. Each integer owns the stretch up to the next. */
export function fromShare({ type, min, max, log }: Range, share: number): number {
  const top = type === "integer" ? max + 1 : max;
  const value = log ? min ** (1 - share) * top ** share : min + (top - min) * share;
  return Math.min(max, Math.max(min, type === "integer" ? Math.floor(value) : value));
}

/** The inverse of `fromShare`, which puts an integer in the middle of its stretch. */
export function toShare({ type, min, max, log }: Range, value: number): number {
  const scale = log ? Math.log : Number;
  const step = type === "integer" ? 1 : 0;
  const width = scale(max + step) - scale(min);
  return width > 0 ? (scale(value + step / 2) - scale(min)) / width : 0.5;
}

/** The positions of a `manyOf`, from one number between 0 and 1 for each. */
function pickMany(dimension: ManyOf, share: (slot: number) => number): number[] {
  const { options, count, distinct = true, sorted } = dimension;
  const left = [...options.keys()];
  const picked = Array.from({ length: count }, (_, slot) => {
    const at = Math.min(left.length - 1, Math.floor(share(slot) * left.length));
    return distinct ? left.splice(at, 1)[0] : at;
  });
  return sorted ? picked.sort((a, b) => a - b) : picked;
}

/** The decision that some numbers between 0 and 1 stand for. */
export function decisionFrom(dimension: Dimension, share: () => number): Decision {
  switch (dimension.type) {
    case "float":
    case "integer":
      return fromShare(dimension, share());
    case "manyOf":
      return pickMany(dimension, share);
    case "custom":
      return genomes.get(dimension.genome).random(share);
    default:
      return Math.floor(share() * numOptions(dimension));
  }
}

export function randomDecision(dimension: Dimension, random: Random): Decision {
  return decisionFrom(dimension, () => random.uniform());
}

/** Whether a dimension allows a decision. A genome's genes are trusted. */
export function allows(dimension: Dimension, decision: unknown): boolean {
  if (dimension.type === "custom") return decision !== undefined;
  if (dimension.type === "float" || dimension.type === "integer") {
    const isNumber = dimension.type === "float" ? Number.isFinite : Number.isInteger;
    const value = decision as number;
    return isNumber(value) && value >= dimension.min && value <= dimension.max;
  }
  const limit = numOptions(dimension);
  const isPosition = (at: number): boolean => Number.isInteger(at) && at >= 0 && at < limit;
  if (dimension.type !== "manyOf") return isPosition(decision as number);
  const { count, distinct = true, sorted } = dimension;
  if (!Array.isArray(decision) || decision.length !== count) return false;
  const positions = [...(decision as number[])];
  return (
    positions.every(isPosition) &&
    (!distinct || new Set(positions).size === count) &&
    (!sorted || positions.every((at, slot) => slot === 0 || positions[slot - 1] <= at))
  );
}
