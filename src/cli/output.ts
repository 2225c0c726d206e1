import { resolve } from "node:path";
import { EinpathError } from "../common/errors.js";
import { quote } from "../common/text.js";
import { checkWritable, writeFileAtomic } from "../formats/files.js";
import { badValue } from "./flags.js";

/** Refuses, before any work, a file that cannot be written or is one of the command's others. */
export function checkOutput(flag: string, path: string, others: (string | undefined)[] = []): void {
  if (path === "-") throw badValue(flag, "the name of a file", path);
  if (others.some((other) => other !== undefined && resolve(other) === resolve(path))) {
    const message = `${flag} would overwrite ${quote(path)}, which this command also uses.`;
    throw new EinpathError("INVALID_OPTION", message);
  }
  checkWritable(path);
}

/** Writes one line to the file of `--out`, or else to standard output. */
export function writeOutput(text: string, out: string | undefined): void {
  if (out === undefined || out === "-") process.stdout.write(`${text}\n`);
  else writeFileAtomic(out, `${text}\n`);
}
