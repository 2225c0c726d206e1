// The fields of a plan that say how it contracts, if not once and exactly.
import * as v from "valibot";
import { flag, parseOptions, wholeNumber } from "../common/options.js";
import type { Variant } from "../objectives/variant.js";

/** At most one of these is present. */
export interface VariantFields {
  /** Marks a compressed tree, whose `ssaPath` is in the order that it runs. */
  compressed?: { chi: number; compressLate: boolean };
}

const COMPRESSED_FIELDS = { chi: wholeNumber(1), compressLate: v.optional(flag, false) };

export function readVariant({ compressed }: Record<string, unknown>): Variant | undefined {
  if (compressed === undefined) return undefined;
  const fields = parseOptions(COMPRESSED_FIELDS, compressed, `the plan's "compressed"`);
  return { kind: "compressed", ...fields };
}

export function writeVariant(variant: Variant | undefined): VariantFields {
  if (variant?.kind !== "compressed") return {};
  return { compressed: { chi: variant.chi, compressLate: variant.compressLate } };
}
