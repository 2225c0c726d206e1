// One run of one tool: calibrate, time, and judge the tree by an independent recount.
import { cpus, totalmem } from "node:os";
import { measure } from "./measure.mjs";
import { log2, recount } from "./recount.mjs";

/**
 * @typedef {object} Run
 * @property {string} section
 * @property {import("./problems.mjs").Problem} problem
 * @property {import("./tools.mjs").Tool} tool
 * @property {number} seconds
 * @property {number} cores
 * @property {number} seed
 *
 * @typedef {object} Result
 * @property {"ok" | "invalid" | "failed" | "killed"} status
 * @property {string} [reason] Why the status is not "ok".
 * @property {number} seconds Wall time of the whole process.
 * @property {number | null} peakBytes
 * @property {Record<"flops" | "write" | "size" | "optEinsumFlops", number>} [log2] When "ok".
 * @property {import("./tools.mjs").Answer} [answer]
 * @property {object} [settings] From the calibration.
 * @property {string[]} versions
 * @property {string} hardware
 */

/**
 * Several peers look at the clock rarely or never.
 * @param {number} seconds
 */
export const capSeconds = (seconds) => 3 * seconds + 10;

export function describeHardware() {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${cpus()[0]?.model ?? process.arch}, ${cpus().length} cores, ${memory} GiB`;
}

/**
 * @param {Run} run
 * @param {string} stdout
 * @returns {Pick<Result, "status" | "reason" | "log2" | "answer">}
 */
function judge(run, stdout) {
  const { network, targetBits } = run.problem;
  try {
    const answer = run.tool.parse(run, stdout);
    const { flops, write, size, optEinsumFlops } = recount(network, answer);
    if (targetBits !== undefined && size > 2n ** BigInt(targetBits)) {
      throw new Error(`size 2^${log2(size).toFixed(2)} exceeds the target 2^${targetBits}`);
    }
    const logs = {
      flops: log2(flops),
      write: log2(write),
      size: log2(size),
      optEinsumFlops: log2(optEinsumFlops),
    };
    return { status: "ok", log2: logs, answer };
  } catch (error) {
    return { status: "invalid", reason: /** @type {Error} */ (error).message };
  }
}

/**
 * @param {string} stage
 * @param {import("./measure.mjs").Measurement} measurement
 */
function unfinished(stage, { status, stderr, seconds, peakBytes }) {
  const cause = status === "killed" ? "overran the cap" : stderr.trim().slice(-2000);
  return { status, reason: `${stage}: ${cause}`, seconds, peakBytes };
}

/**
 * @param {Run} run
 * @param {string[]} versions
 * @returns {Promise<Result>}
 */
export async function execute(run, versions) {
  const context = { versions, hardware: describeHardware() };
  const cap = capSeconds(run.seconds);
  let settings = {};
  if (run.tool.calibration) {
    // It makes several probes, any of which can be as slow as the run itself.
    const calibration = await measure(run.tool.calibration(run), 2 * cap);
    if (calibration.status !== "ok")
      return { ...unfinished("calibration", calibration), ...context };
    settings = JSON.parse(calibration.stdout);
  }
  const search = await measure(run.tool.command(run, settings), cap);
  if (search.status !== "ok") return { ...unfinished("search", search), settings, ...context };
  const { seconds, peakBytes } = search;
  return { seconds, peakBytes, settings, ...context, ...judge(run, search.stdout) };
}
