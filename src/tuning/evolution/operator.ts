import * as v from "valibot";
import { parseOptions, seedOption, wholeNumber } from "../../common/options.js";
import { Random, rootSeed } from "../../common/random.js";
import { checkSearchSpace } from "../check.js";
import type { Score } from "../sampler.js";
import type { SearchSpace } from "../space.js";

/** A member of a population. Operators never change one; they make another. */
export interface Candidate<G> {
  readonly genome: G;
  /** Lower is better. Absent until the genome has been tried. */
  readonly score?: Score;
  /** Where present, selectors compare this in place of the score. */
  readonly rank?: Score;
}

/** What the operators of one run share. */
export interface EvolutionContext {
  readonly random: Random;
  readonly state: Map<string, unknown>;
  /** The space that the genomes belong to, where they are lists of decisions. */
  readonly space?: SearchSpace;
}

/** Makes a list of candidates from another, which it leaves as it is. */
export type Operator<G> = (
  candidates: readonly Candidate<G>[],
  context: EvolutionContext,
) => readonly Candidate<G>[];

/** A context for running operators by hand. Without a seed, each one differs. */
export function createContext(
  options: { readonly seed?: number | string; readonly space?: SearchSpace } = {},
): EvolutionContext {
  const schema = { seed: v.optional(seedOption), space: v.optional(v.any()) };
  const { seed } = parseOptions(schema, options, "createContext");
  const space = options.space && checkSearchSpace(options.space, "createContext");
  return { random: new Random(rootSeed(seed)), state: new Map(), space };
}

/** Refuses anything but a whole number of at least `min`. */
export function checkCount(count: number, owner: string, min = 0): void {
  parseOptions({ count: wholeNumber(min) }, { count }, owner);
}

/** A score as a list, in which what is missing or NaN is the worst there is. */
export function objectivesOf(score: Score | undefined): number[] {
  const values = typeof score === "object" ? score : [score ?? Infinity];
  return values.map((value) => (Number.isNaN(value) ? Infinity : value));
}

/** Orders lists by their first difference. */
export function compareLists(a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((value, k) => k < b.length && value !== b[k]);
  return at < 0 ? 0 : a[at] - b[at];
}

/** Negative if `a` is the better. */
export function compareCandidates<G>(a: Candidate<G>, b: Candidate<G>): number {
  return compareLists(objectivesOf(a.rank ?? a.score), objectivesOf(b.rank ?? b.score));
}
