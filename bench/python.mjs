// The virtual environment that holds the peers.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const BENCH = fileURLToPath(new URL(".", import.meta.url));
const VENV = join(BENCH, ".venv");
export const PYTHON = join(VENV, "bin", "python");
const PIP = ["-m", "pip", "--disable-pip-version-check"];

/** @type {Map<string, string> | undefined} */
let installed;

/** Installs or upgrades the peers on the first call, and gives each package's version. */
export function installPeers() {
  if (installed) return installed;
  console.error("Installing the newest peers into bench/.venv");
  if (!existsSync(PYTHON)) execFileSync("python3", ["-m", "venv", VENV], { stdio: "inherit" });
  const install = ["install", "--quiet", "--upgrade", "-r", join(BENCH, "requirements.txt")];
  execFileSync(PYTHON, [...PIP, ...install], { stdio: "inherit" });
  /** @type {{ name: string, version: string }[]} */
  const packages = JSON.parse(execFileSync(PYTHON, [...PIP, "list", "--format=json"]).toString());
  installed = new Map(packages.map(({ name, version }) => [name.replace("-", "_"), version]));
  return installed;
}
