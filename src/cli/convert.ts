import { checkFormat, exportTree } from "../api/exchange.js";
import { EinpathError } from "../common/errors.js";
import { writeNetworkJson } from "../formats/network-json.js";
import { type InputOptions, readInput } from "./input.js";
import { writeOutput } from "./output.js";

export interface ConvertOptions extends InputOptions {
  readonly to: string;
  readonly out?: string;
}

/** `einpath convert`: writes a network or a tree as another tool reads it. */
export async function runConvert(source: string, options: ConvertOptions): Promise<void> {
  const format = checkFormat(options.to);
  const { labelled, tree } = await readInput(source, options);
  if (format === "cotengra") {
    writeOutput(writeNetworkJson(labelled), options.out);
    return;
  }
  if (!tree) {
    throw new EinpathError(
      "INVALID_OPTION",
      `--to ${format} needs a tree, but the input is only a network. ` +
        "Give one with --from, or find one with einpath search.",
    );
  }
  if (tree.slicedInds.length > 0 && format !== "plan" && format !== "omeinsum") {
    process.stderr.write("warning: A path cannot express slices, so they are left out.\n");
  }
  writeOutput(exportTree(tree, format), options.out);
}
