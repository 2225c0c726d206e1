import { EinpathError } from "../common/errors.js";
import { isRecord } from "../common/options.js";
import { quote } from "../common/text.js";
import { parseNetwork, type Shapes } from "../network/equation.js";
import type { Sizes, Term } from "../network/labelled.js";
import { checkPlanHeader, isPlan } from "./plan.js";

/** A network as a file holds it. Its labels and sizes are checked by `labelNetwork`. */
export interface StoredNetwork {
  readonly inputs: readonly Term[];
  readonly output: Term;
  readonly sizes: Sizes;
}

function invalid(message: string): EinpathError {
  return new EinpathError("INVALID_FILE", message);
}

function field(json: Record<string, unknown>, names: readonly string[]): unknown {
  const name = names.find((candidate) => json[candidate] !== undefined);
  if (name !== undefined) return json[name];
  throw invalid(`The network has no field ${names.map(quote).join(" or ")}.`);
}

/** Reads cotengra's, OMEinsum's or omeco's layout, a plan, or an equation with shapes. */
export function readNetworkJson(json: unknown): StoredNetwork {
  if (!isRecord(json)) throw invalid(`A network is a JSON object, but got ${quote(json)}.`);
  if (isPlan(json)) checkPlanHeader(json);
  const terms = isRecord(json.einsum) ? json.einsum : json;
  if (terms.inputs === undefined && terms.ixs === undefined) {
    if (json.equation !== undefined) {
      return parseNetwork(json.equation as string, field(json, ["shapes"]) as Shapes);
    }
    throw invalid('This is not a network: it has no "inputs", "ixs", "einsum.ixs" or "equation".');
  }
  return {
    inputs: field(terms, ["inputs", "ixs"]) as Term[],
    output: field(terms, ["output", "iy"]) as Term,
    sizes: field(json, ["size_dict", "sizes", "size"]) as Sizes,
  };
}
