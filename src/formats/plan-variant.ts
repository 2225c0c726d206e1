// The fields of a plan that say how it contracts, if not once and exactly.
import * as v from "valibot";
import { EinpathError } from "../common/errors.js";
import { flag, parseOptions, wholeNumber } from "../common/options.js";
import type { LabelledNetwork } from "../network/labelled.js";
import type { Variant } from "../objectives/variant.js";
import { MULTI_OPTIONS, type MultiFields, multiFields, multiVariant } from "./plan-multi.js";

/** At most one of these is present. */
export interface VariantFields {
  /** Marks a compressed tree, whose `ssaPath` is in the order that it runs. */
  compressed?: { chi: number; compressLate: boolean };
  /** Marks a tree for many settings of some indices. */
  multi?: MultiFields;
}

const COMPRESSED_FIELDS = { chi: wholeNumber(1), compressLate: v.optional(flag, false) };

export function readVariant(
  { compressed, multi }: Record<string, unknown>,
  labelled: LabelledNetwork,
): Variant | undefined {
  if (multi !== undefined) {
    if (compressed !== undefined) {
      throw new EinpathError("INVALID_FILE", 'A plan cannot be both "compressed" and "multi".');
    }
    return multiVariant(labelled, parseOptions(MULTI_OPTIONS, multi, `the plan's "multi"`));
  }
  if (compressed === undefined) return undefined;
  const fields = parseOptions(COMPRESSED_FIELDS, compressed, `the plan's "compressed"`);
  return { kind: "compressed", ...fields };
}

export function writeVariant(
  variant: Variant | undefined,
  labelled: LabelledNetwork,
): VariantFields {
  if (variant?.kind === "multi") return { multi: multiFields(labelled, variant) };
  if (variant?.kind !== "compressed") return {};
  return { compressed: { chi: variant.chi, compressLate: variant.compressLate } };
}
