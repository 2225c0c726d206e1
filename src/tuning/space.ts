import { EinpathError } from "../common/errors.js";
import { isRecord } from "../common/options.js";
import type { Random } from "../common/random.js";
import { quote } from "../common/text.js";

/** A value that a parameter can take. */
export type ParameterValue = string | number | boolean | null;

/** The range of one parameter, as JSON-safe data. A "branch" samples to `{ name, params }`. */
export type Dimension =
  | { readonly type: "float"; readonly min: number; readonly max: number; readonly log?: boolean }
  | { readonly type: "integer"; readonly min: number; readonly max: number; readonly log?: boolean }
  | { readonly type: "boolean" }
  | { readonly type: "oneOf"; readonly options: readonly ParameterValue[] }
  | { readonly type: "branch"; readonly branches: Readonly<Record<string, Space>> };

/** The ranges of a function's parameters, by name. */
export type Space = Readonly<Record<string, Dimension>>;

/** The branch that a sample took, and the parameters that it has there. */
export interface Branch {
  readonly name: string;
  readonly params: Sample;
}

/** One value for each parameter of a space. */
export interface Sample {
  readonly [name: string]: ParameterValue | Branch;
}

function between(min: number, max: number, log: boolean | undefined, random: Random): number {
  const share = random.uniform();
  return log ? min * (max / min) ** share : min + (max - min) * share;
}

function sampleDimension(dimension: Dimension, random: Random): Sample[string] {
  switch (dimension.type) {
    case "float":
      return between(dimension.min, dimension.max, dimension.log, random);
    case "integer":
      return Math.floor(between(dimension.min, dimension.max + 1, dimension.log, random));
    case "boolean":
      return random.below(2) === 1;
    case "oneOf":
      return random.pick(dimension.options);
    case "branch": {
      const [name, space] = random.pick(Object.entries(dimension.branches));
      return { name, params: sampleSpace(space, random) };
    }
  }
}

/** Draws each parameter uniformly from its range. */
export function sampleSpace(space: Space, random: Random): Sample {
  return Object.fromEntries(
    Object.entries(space).map(([name, dimension]) => [name, sampleDimension(dimension, random)]),
  );
}

/** What is wrong with a dimension, if anything. */
function faultOf(dimension: unknown): string | undefined {
  if (!isRecord(dimension)) return `must be an object with a type, but got ${quote(dimension)}`;
  const { type, min, max, log, options } = dimension;
  if (type === "boolean") return undefined;
  if (type === "oneOf") {
    return Array.isArray(options) && options.length > 0 ? undefined : "needs a list of options";
  }
  if (type !== "float" && type !== "integer") {
    return `has type ${quote(type)}; the types are "float", "integer", "boolean" and "oneOf"`;
  }
  const isBound = type === "float" ? Number.isFinite : Number.isSafeInteger;
  if (!isBound(min) || !isBound(max) || (min as number) > (max as number)) {
    return `needs ${type} bounds with min <= max, but got ${quote(min)} and ${quote(max)}`;
  }
  return log && (min as number) <= 0 ? "is logarithmic, so its min must be above 0" : undefined;
}

/** Validates a user's space of plain parameters, and returns a copy. */
export function checkSpace(space: unknown, owner: string): Space {
  if (!isRecord(space)) {
    throw new EinpathError(
      "INVALID_OPTION",
      `The space of ${owner} must be an object, but got ${quote(space)}.`,
    );
  }
  for (const [name, dimension] of Object.entries(space)) {
    const fault = faultOf(dimension);
    if (fault === undefined) continue;
    throw new EinpathError("INVALID_OPTION", `Parameter ${quote(name)} of ${owner} ${fault}.`);
  }
  return structuredClone(space) as Space;
}
