import { EinpathError } from "../common/errors.js";
import { log2Exact } from "../common/logarithms.js";
import { isRecord, parseOptions } from "../common/options.js";
import { quote } from "../common/text.js";
import {
  type Label,
  type LabelledNetwork,
  labelNetwork,
  type Sizes,
  type Term,
} from "../network/labelled.js";
import type { ExactStats } from "../tree/analysis.js";
import { INDEX_SORT_OPTIONS, type IndexSort } from "../tree/index-order.js";
import { stepsFromPairs } from "../tree/paths.js";
import { type Steps, toPairs } from "../tree/steps.js";

const PLAN_FORMAT = "einpath-plan";
const PLAN_VERSION = 1;

/** A network and its contraction tree, as self-contained JSON. */
export interface Plan {
  /** Marks the file as a plan. */
  format: typeof PLAN_FORMAT;
  /** Rises when an older reader would misread the file. */
  version: number;
  /** The labels of each tensor. */
  inputs: Label[][];
  /** The labels of the result. */
  output: Label[];
  /** The size of each label. */
  sizes: Record<string, number>;
  /** One pair fewer than there are inputs. */
  ssaPath: [number, number][];
  /** The sliced labels. */
  sliced: Label[];
  /** The name of the tree's objective. */
  objective?: string;
  /** The options of `sortContractionIndices`, if it was called. */
  indexSort?: IndexSort;
  /** For people and other tools: a reader recounts them. */
  stats: { log2Flops: number; log2Write: number; log2Size: number };
}

/** What a plan says, validated. */
export interface PlanContents {
  readonly labelled: LabelledNetwork;
  readonly steps: Steps;
  readonly objective?: string;
  readonly indexSort?: IndexSort;
}

function invalid(message: string): EinpathError {
  return new EinpathError("INVALID_FILE", message);
}

/** True for anything that claims to be a plan, valid or not. */
export function isPlan(json: unknown): boolean {
  return isRecord(json) && json.format === PLAN_FORMAT;
}

/** Refuses anything but a plan of a version that this release can read. */
export function checkPlanHeader(json: unknown): asserts json is Record<string, unknown> {
  if (!isRecord(json) || !isPlan(json)) {
    throw invalid(`This is not a plan: a plan is an object whose "format" is "${PLAN_FORMAT}".`);
  }
  const { version } = json;
  if (typeof version !== "number" || !Number.isInteger(version) || version < 1) {
    throw invalid(`A plan's "version" is a whole number from 1, but got ${quote(version)}.`);
  }
  if (version > PLAN_VERSION) {
    throw invalid(
      `The plan has version ${version}, but this einpath reads up to ${PLAN_VERSION}. Upgrade einpath.`,
    );
  }
}

/** Validates a plan. Unknown fields are ignored. */
export function readPlan(json: unknown): PlanContents {
  checkPlanHeader(json);
  for (const name of ["inputs", "output", "sizes", "ssaPath"]) {
    if (json[name] === undefined) throw invalid(`The plan has no field "${name}".`);
  }
  const { inputs, output, sizes, ssaPath, sliced = [], objective, indexSort } = json;
  if (!Array.isArray(sliced)) {
    throw invalid(`A plan's "sliced" is a list of labels, but got ${quote(sliced)}.`);
  }
  if (sliced.length > 0) throw invalid("The plan is sliced, which this einpath cannot read.");
  if (objective !== undefined && typeof objective !== "string") {
    throw invalid(`A plan's "objective" is a name, but got ${quote(objective)}.`);
  }
  const labelled = labelNetwork(inputs as Term[], output as Term, sizes as Sizes);
  return {
    labelled,
    steps: stepsFromPairs(ssaPath, labelled.network.numTensors),
    objective,
    indexSort:
      indexSort === undefined
        ? undefined
        : parseOptions(INDEX_SORT_OPTIONS, indexSort, `the plan's "indexSort"`),
  };
}

/** A plan that shares nothing with the tree it came from. */
export function writePlan(contents: PlanContents, { flops, write, size }: ExactStats): Plan {
  const { labelled, steps, objective, indexSort } = contents;
  const { inputs, output, labels, network } = labelled;
  return {
    format: PLAN_FORMAT,
    version: PLAN_VERSION,
    inputs: inputs.map((term) => [...term]),
    output: [...output],
    // Unlike assignment, `fromEntries` treats "__proto__" as an ordinary key.
    sizes: Object.fromEntries(labels.map((label, index) => [label, network.sizes[index]])),
    ssaPath: toPairs(steps),
    sliced: [],
    ...(objective !== undefined && { objective }),
    ...(indexSort && { indexSort: { ...indexSort } }),
    stats: { log2Flops: log2Exact(flops), log2Write: log2Exact(write), log2Size: log2Exact(size) },
  };
}
