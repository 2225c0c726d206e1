// What the commands add for a compressed tree.
import { ContractionTreeCompressed } from "../api/contraction-tree.js";
import type { CompressionOptions } from "../api/tree/compressed.js";
import { numberIn } from "../common/numbers.js";
import { CompressedObjective, resolveObjective } from "../objectives/objective.js";
import { badValue } from "./flags.js";
import type { Input } from "./input.js";

export interface CompressedFlags {
  readonly chi?: string;
  readonly compressLate?: boolean;
  readonly minimize?: string;
}

function parseChi(text: string | undefined): CompressionOptions["chi"] {
  if (text === undefined || text === "auto") return text;
  if (Number.isSafeInteger(numberIn(text)) && numberIn(text) >= 1) return numberIn(text);
  throw badValue("--chi", "a whole number of at least 1, or auto", text);
}

/** The settings that the flags ask for, over those of the input's plan. Undefined if neither does. */
export function compressedSettings(
  { minimize, compressLate, ...flags }: CompressedFlags,
  { tree }: Input,
): (CompressionOptions & { minimize: string | undefined }) | undefined {
  const stored = tree instanceof ContractionTreeCompressed ? tree : undefined;
  const chi = parseChi(flags.chi);
  const named = minimize?.includes("-compressed") ? resolveObjective(minimize) : undefined;
  if (chi === undefined && !compressLate && !named && !stored) return undefined;
  const own = stored?.objective;
  return {
    chi: chi ?? (named instanceof CompressedObjective ? named.chi : undefined) ?? stored?.chi,
    compressLate: compressLate ?? stored?.compressLate,
    minimize: minimize ?? (own instanceof CompressedObjective ? own.measure : undefined),
  };
}
