import { existsSync } from "node:fs";
import { ContractionTree, treeState } from "../api/contraction-tree.js";
import { EinpathError } from "../common/errors.js";
import { quote } from "../common/text.js";
import { nameOfFile, readJsonFile } from "../formats/files.js";
import { readNetworkJson, type StoredNetwork } from "../formats/network-json.js";
import { isPlan } from "../formats/plan.js";
import { parseNetwork } from "../network/equation.js";
import { type LabelledNetwork, labelNetwork } from "../network/labelled.js";

/** The options that say how to read a command's input. */
export interface InputOptions {
  readonly shapes?: string;
}

/** A validated network, with its tree if it came from a plan. */
export interface Input extends StoredNetwork {
  readonly labelled: LabelledNetwork;
  readonly tree?: ContractionTree;
}

function badUsage(message: string): EinpathError {
  return new EinpathError("INVALID_OPTION", message);
}

/** Reads "2x3,3x4". An empty shape is a scalar's. */
function parseShapes(text: string): number[][] {
  return text.split(",").map((shape, operand) => {
    if (shape.trim() === "") return [];
    const sizes = shape.split(/[x×]/i);
    if (sizes.every((size) => /^\d+$/.test(size.trim()))) return sizes.map(Number);
    throw badUsage(`--shapes takes a list like 2x3,3x4, but shape ${operand} is ${quote(shape)}.`);
  });
}

function fromNetwork(network: StoredNetwork): Input {
  return { ...network, labelled: labelNetwork(network.inputs, network.output, network.sizes) };
}

function fromJson(json: unknown): Input {
  if (!isPlan(json)) return fromNetwork(readNetworkJson(json));
  const tree = ContractionTree.fromJSON(json);
  return { ...readNetworkJson(json), labelled: treeState(tree).labelled, tree };
}

/** Reads a file, standard input for "-", or an equation when there are shapes. */
export async function readInput(source: string, { shapes }: InputOptions): Promise<Input> {
  const isFile = source === "-" || /\.json$/i.test(source);
  if (shapes !== undefined) {
    if (isFile) throw badUsage(`--shapes goes with an equation, not with ${nameOfFile(source)}.`);
    return fromNetwork(parseNetwork(source, parseShapes(shapes)));
  }
  if (!isFile && /,|->/.test(source) && !existsSync(source)) {
    throw badUsage(`The equation ${quote(source)} needs --shapes, such as --shapes 2x3,3x4.`);
  }
  const json = await readJsonFile(source);
  try {
    return fromJson(json);
  } catch (cause) {
    if (!(cause instanceof EinpathError)) throw cause;
    throw new EinpathError(cause.code, `In ${nameOfFile(source)}: ${cause.message}`, { cause });
  }
}
