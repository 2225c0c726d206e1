import type { Random } from "../common/random.js";

/** A value that a parameter can take. */
export type ParameterValue = string | number | boolean | null;

/** The range of one parameter, as JSON-safe data. */
export type Dimension =
  | { readonly type: "float"; readonly min: number; readonly max: number; readonly log?: boolean }
  | { readonly type: "integer"; readonly min: number; readonly max: number; readonly log?: boolean }
  | { readonly type: "boolean" }
  | { readonly type: "oneOf"; readonly options: readonly ParameterValue[] };

/** The ranges of a function's parameters, by name. */
export type Space = Readonly<Record<string, Dimension>>;
export type Sample = Record<string, ParameterValue>;

function between(min: number, max: number, log: boolean | undefined, random: Random): number {
  const share = random.uniform();
  return log ? min * (max / min) ** share : min + (max - min) * share;
}

function sampleDimension(dimension: Dimension, random: Random): ParameterValue {
  switch (dimension.type) {
    case "float":
      return between(dimension.min, dimension.max, dimension.log, random);
    case "integer":
      return Math.floor(between(dimension.min, dimension.max + 1, dimension.log, random));
    case "boolean":
      return random.below(2) === 1;
    case "oneOf":
      return random.pick(dimension.options);
  }
}

/** Draws each parameter uniformly from its range. */
export function sampleSpace(space: Space, random: Random): Sample {
  return Object.fromEntries(
    Object.entries(space).map(([name, dimension]) => [name, sampleDimension(dimension, random)]),
  );
}
