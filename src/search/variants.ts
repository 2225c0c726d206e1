import type { Variant } from "../objectives/variant.js";
import type { VariantRules } from "./variant-rules.js";

/** How a worker gets the rules of each kind, so that an exact search loads none of them. */
export const VARIANT_RULES: Record<Variant["kind"], () => Promise<VariantRules>> = {
  compressed: async () => (await import("./compressed-rules.js")).COMPRESSED_RULES,
  multi: async () => (await import("./multi-rules.js")).MULTI_RULES,
};
