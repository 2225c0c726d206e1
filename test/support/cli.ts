import { spawnSync } from "node:child_process";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The built command. `EINPATH_DIST` names another build than the one `npm test` makes. */
export const MAIN = join(resolve(ROOT, process.env.EINPATH_DIST ?? "dist"), "cli/main.js");

/** Runs the command to its end in the repository's root, with `input` on standard input. */
export function einpath(args: string[], input = "") {
  return spawnSync(process.execPath, [MAIN, ...args], { cwd: ROOT, input, encoding: "utf8" });
}
