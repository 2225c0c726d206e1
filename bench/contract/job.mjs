// Runs one timed contraction in a process of its own. The job goes to its standard input, the
// operands are in inputs.f64, and it writes result.f64 and prints its figures as JSON.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BENCH, PYTHON } from "../python.mjs";
import { randomValues } from "./cases.mjs";

/**
 * @typedef {object} Settings
 * @property {"tree" | "defaults" | "product" | "einsum" | "cached"} task
 * @property {"float32" | "float64"} dtype
 * @property {number} threads
 * @property {number} leastCalls 2 or more, unless the first call's compiling is to count.
 * @property {number} repeatSeconds Calls repeat until they took this long; the fastest counts.
 * @property {number[][]} [ssaPath]
 *
 * @typedef {import("./cases.mjs").Network & Settings} Job
 *
 * @typedef {object} Timing
 * @property {number} [seconds]
 * @property {number} [addedBytes] How far the first call raised the process's peak memory.
 * @property {Float64Array} [values]
 * @property {string} [failure]
 */

/** A process still going after this long, start-up included, is killed. */
export const CAP_SECONDS = 8;
export const JS_PEERS = join(BENCH, ".peers");
const JS_PACKAGES = [
  "@jax-js/jax",
  "@tensorflow/tfjs-core",
  "@tensorflow/tfjs-backend-cpu",
  "core-js",
];

/** Installs the newest JavaScript peers outside package.json, and gives their versions. */
export function installJsPeers() {
  const flags = ["--prefix", JS_PEERS, "--ignore-scripts", "--no-audit", "--no-fund", "--silent"];
  const newest = JS_PACKAGES.map((name) => `${name}@latest`);
  execFileSync("npm", ["install", ...flags, ...newest], { stdio: ["ignore", "ignore", "inherit"] });
  return JS_PACKAGES.map((name) => {
    const manifest = readFileSync(join(JS_PEERS, "node_modules", name, "package.json"), "utf8");
    return `${name} ${JSON.parse(manifest).version}`;
  });
}

/** @param {string} file */
export function readValues(file) {
  const { buffer, byteOffset, length } = readFileSync(file);
  return new Float64Array(buffer, byteOffset, length / Float64Array.BYTES_PER_ELEMENT);
}

/** @param {number} threads */
function environment(threads) {
  const env = { ...process.env, OPENBLAS_NUM_THREADS: `${threads}`, OMP_NUM_THREADS: `${threads}` };
  // Where these are set, they hold OpenBLAS to a slower kernel than it would choose.
  return { ...env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
}

/**
 * @param {string} tool
 * @param {Job} job
 * @returns {Timing}
 */
export function runJob(tool, job) {
  const folder = mkdtempSync(join(tmpdir(), "einpath-bench-"));
  try {
    writeFileSync(join(folder, "inputs.f64"), randomValues(job));
    const [command, ...args] =
      tool === "cotengra"
        ? [PYTHON, "-m", "peers.contraction"]
        : [process.execPath, join(BENCH, "contract", "timed.mjs"), tool];
    const { status, signal, error, stdout, stderr } = spawnSync(command, [...args, folder], {
      cwd: BENCH,
      env: environment(job.threads),
      input: JSON.stringify(job),
      encoding: "utf8",
      timeout: CAP_SECONDS * 1000,
    });
    if (error && "code" in error && error.code === "ETIMEDOUT")
      return { failure: `over ${CAP_SECONDS} s` };
    if (status !== 0) {
      const reason = stderr?.match(/^\S*Error.*/m)?.[0] ?? error?.message ?? signal ?? stderr;
      console.error(`  ${tool} failed: ${reason.slice(0, 200)}`);
      return { failure: "failed" };
    }
    const figures = JSON.parse(stdout.trim().split("\n").at(-1) ?? "");
    return { ...figures, values: readValues(join(folder, "result.f64")) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
