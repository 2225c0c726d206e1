import { resolve } from "node:path";
import { EinpathError } from "../common/errors.js";
import { quote } from "../common/text.js";
import { writeFileAtomic } from "../formats/files.js";

/** Refuses an output that would replace one of the command's other files. */
export function checkDistinct(flag: string, path: string, others: (string | undefined)[]): void {
  if (!others.some((other) => other !== undefined && resolve(other) === resolve(path))) return;
  const message = `${flag} would overwrite ${quote(path)}, which this command also uses.`;
  throw new EinpathError("INVALID_OPTION", message);
}

/** Writes one line to the file of `--out`, or else to standard output. */
export function writeOutput(text: string, out: string | undefined): void {
  if (out === undefined || out === "-") process.stdout.write(`${text}\n`);
  else writeFileAtomic(out, `${text}\n`);
}
