import { writeFileAtomic } from "../formats/files.js";

/** Writes one line to the file of `--out`, or else to standard output. */
export function writeOutput(text: string, out: string | undefined): void {
  if (out === undefined || out === "-") process.stdout.write(`${text}\n`);
  else writeFileAtomic(out, `${text}\n`);
}
