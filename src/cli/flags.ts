import { EinpathError } from "../common/errors.js";
import { quote } from "../common/text.js";
import { numberIn } from "../search/pipeline/pipeline.js";

/** The error for a flag whose value is not `expected`. */
export function badValue(flag: string, expected: string, text: string): EinpathError {
  return new EinpathError("INVALID_OPTION", `${flag} takes ${expected}, but got ${quote(text)}.`);
}

/** Reads a whole number of at least 1. */
export function parseCount(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (Number.isSafeInteger(Number(text)) && Number(text) >= 1) return Number(text);
  throw badValue(flag, "a whole number of at least 1", text);
}

/** Reads a number of `units` that may be written as a power. */
export function parseSize(
  flag: string,
  units: string,
  text: string | undefined,
): number | undefined {
  if (text === undefined) return undefined;
  const size = numberIn(text);
  if (Number.isFinite(size) && size >= 1) return size;
  throw badValue(flag, `a number of ${units}, such as 2^30, 1e9 or 4096`, text);
}
