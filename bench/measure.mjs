// Runs one command under a time cap, and measures it together with every process it starts.
import { spawn } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";

const SAMPLE_MILLISECONDS = 100;

/**
 * @typedef {{ file: string, args: string[], input?: string, env?: object, cwd?: string }} Command
 *
 * @typedef {object} Measurement
 * @property {"ok" | "failed" | "killed"} status
 * @property {string} stdout
 * @property {string} stderr
 * @property {number} seconds From start to exit.
 * @property {number | null} peakBytes Null where there is no /proc, or the run was too brief.
 */

/**
 * Empty if the process has ended meanwhile, or the kernel lacks the file.
 * @param {string} pid
 * @param {string} name
 */
function readProc(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    return "";
  }
}

/**
 * @param {string} text
 * @param {string} field
 */
const bytesOf = (text, field) =>
  1024 * Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(text)?.[1] ?? 0);

/**
 * Sums proportional set sizes, so that pages shared by forked workers count once. The kernel's
 * high-water mark catches the peak of a single process that falls between two samples.
 * @param {number} group
 */
function sampleBytes(group) {
  let total = 0;
  let highWater = 0;
  for (const pid of readdirSync("/proc").filter((name) => /^\d+$/.test(name))) {
    const stat = readProc(pid, "stat");
    const [, , processGroup] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    if (Number(processGroup) !== group) continue;
    const status = readProc(pid, "status");
    total += bytesOf(readProc(pid, "smaps_rollup"), "Pss") || bytesOf(status, "VmRSS");
    highWater = Math.max(highWater, bytesOf(status, "VmHWM"));
  }
  return Math.max(total, highWater);
}

/** @param {number} group */
function killGroup(group) {
  try {
    process.kill(-group, "SIGKILL");
  } catch (error) {
    if (/** @type {NodeJS.ErrnoException} */ (error).code !== "ESRCH") throw error;
  }
}

/**
 * Nothing that the command started outlives it, so one run cannot slow the next.
 * @param {Command} command
 * @param {number} capSeconds
 * @returns {Promise<Measurement>}
 */
export function measure({ file, args, input = "", env, cwd }, capSeconds) {
  return new Promise((resolve, reject) => {
    const start = performance.now();
    const child = spawn(file, args, { cwd, detached: true, env: { ...process.env, ...env } });
    child.on("error", reject);
    const group = child.pid;
    if (group === undefined) return;

    /** @type {Measurement} */
    const result = { status: "ok", stdout: "", stderr: "", seconds: 0, peakBytes: null };
    child.stdout.setEncoding("utf8").on("data", (text) => (result.stdout += text));
    child.stderr.setEncoding("utf8").on("data", (text) => (result.stderr += text));
    // A command that dies before reading its input is reported by its exit status.
    child.stdin.on("error", () => {}).end(input);

    const stop = () => killGroup(group);
    process.on("exit", stop);
    const cap = setTimeout(() => {
      result.status = "killed";
      stop();
    }, capSeconds * 1000);
    const sample = () => {
      result.peakBytes = Math.max(result.peakBytes ?? 0, sampleBytes(group)) || null;
    };
    const sampler = existsSync("/proc/self") ? setInterval(sample, SAMPLE_MILLISECONDS) : undefined;

    child.on("exit", (code, signal) => {
      result.seconds = (performance.now() - start) / 1000;
      if (code !== 0 && result.status === "ok") {
        result.status = "failed";
        if (signal) result.stderr += `\nended by ${signal}`;
      }
      clearTimeout(cap);
      clearInterval(sampler);
      process.off("exit", stop);
      stop();
    });
    child.on("close", () => resolve(result));
  });
}
