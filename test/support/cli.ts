import { spawnSync } from "node:child_process";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The command as it is published. `EINPATH_MAIN` names another, such as dist/cli/main.js. */
export const MAIN = resolve(ROOT, process.env.EINPATH_MAIN ?? "lib/node/cli.js");

/** Runs the command to its end in the repository's root, with `input` on standard input. */
export function einpath(args: string[], input = "") {
  return spawnSync(process.execPath, [MAIN, ...args], { cwd: ROOT, input, encoding: "utf8" });
}
