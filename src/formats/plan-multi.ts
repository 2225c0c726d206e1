// The variable indices of a many-configuration tree, as options and in a plan.
import * as v from "valibot";
import { EinpathError } from "../common/errors.js";
import { listAt } from "../common/lists.js";
import {
  choice,
  matching,
  type OptionsOut,
  positiveNumber,
  wholeNumber,
} from "../common/options.js";
import { quote } from "../common/text.js";
import { type Label, type LabelledNetwork, readTerm, type Term } from "../network/labelled.js";
import { variableNetwork } from "../objectives/many.js";
import { type MultiStrategy, type MultiVariant, STRATEGIES } from "../objectives/variant.js";

export const MULTI_OPTIONS = {
  /** The labels that each setting gives a value. */
  variableInds: matching<Term>(
    "a string or a list of labels",
    (value) => typeof value === "string" || Array.isArray(value),
  ),
  /** How many settings are expected. */
  numConfigs: wholeNumber(1),
  /** How they are spread: "uniform" by default, "dense" or "linear". */
  strategy: v.optional(choice(STRATEGIES), "uniform"),
  /** Under "linear", the distinct settings that each variable index adds. 1 by default. */
  coeff: v.optional(positiveNumber, 1),
};

/** The field `multi` of a plan. */
export interface MultiFields {
  /** The labels that each setting gives a value. */
  variableInds: Label[];
  /** How many settings are expected. */
  numConfigs: number;
  /** How they are spread. */
  strategy: MultiStrategy;
  /** Only under "linear". */
  coeff?: number;
}

/** Validates the options against a network. */
export function multiVariant(
  { ids, axes, network }: LabelledNetwork,
  { variableInds, numConfigs, strategy, coeff }: OptionsOut<typeof MULTI_OPTIONS>,
): MultiVariant {
  const seen = new Set<number>();
  for (const label of readTerm(variableInds, () => "Option variableInds")) {
    const fault = (text: string): EinpathError =>
      new EinpathError("INVALID_OPTION", `The variable index ${quote(label)} ${text}.`);
    const index = ids.get(String(label));
    if (index === undefined) throw fault("is in no input");
    if (seen.has(index)) throw fault("is given twice");
    if (network.sizes[index] === 0) throw fault("has size 0, so it has no value to take");
    seen.add(index);
  }
  const indices = [...seen];
  const variables = variableNetwork(axes, network.sizes, indices);
  const holders = indices.map((index) => Array.from(listAt(variables.holders, index)));
  return { kind: "multi", indices, holders, numConfigs, strategy, coeff };
}

export function multiFields({ labels }: LabelledNetwork, variant: MultiVariant): MultiFields {
  const { indices, numConfigs, strategy, coeff } = variant;
  const variableInds = indices.map((index) => labels[index]);
  return { variableInds, numConfigs, strategy, ...(strategy === "linear" && { coeff }) };
}
