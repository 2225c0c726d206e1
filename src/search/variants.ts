import type { Variant } from "../objectives/variant.js";
import type { VariantRules } from "./variant-rules.js";

/** How a worker gets the rules of each kind, so that an exact search loads none of them. */
export const VARIANT_RULES: Partial<Record<Variant["kind"], () => Promise<VariantRules>>> = {};
