// Compressed contraction beside cotengra's HyperCompressedOptimizer, which rescores both paths.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { format } from "prettier";
import { built } from "../built.mjs";
import { BENCH, installPeers, PYTHON } from "../python.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { Store } from "../store.mjs";
import { verdict } from "../targets.mjs";

/**
 * @typedef {{ inputs: unknown, output: unknown, sizes: unknown, chi: number, seconds: number,
 *   cores: number, seed: number }} Job
 * @typedef {{ log2Peak: number, log2Flops: number, seconds: number, version: string }} Scored
 */

const CHIS = [8, 32];
/** @type {[name: string, generator: string, options: object][]} */
const NETWORKS = [
  ["lattice_16x16", "latticeNetwork", { shape: [16, 16], minSize: 4 }],
  ["lattice_32x32", "latticeNetwork", { shape: [32, 32], minSize: 4 }],
  ["lattice_6x6x6", "latticeNetwork", { shape: [6, 6, 6] }],
  ["regular_200", "randomRegularNetwork", { numTensors: 200, degree: 3, seed: 0 }],
];

/**
 * @param {"search" | "score"} action
 * @param {object} job
 */
async function askCotengra(action, job) {
  if (!existsSync(PYTHON)) installPeers();
  const child = spawn(PYTHON, ["-m", "peers.compressed", action], {
    cwd: BENCH,
    detached: true,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const endGroup = () => {
    try {
      if (child.pid) process.kill(-child.pid, "SIGKILL");
    } catch {
      // It left no process behind.
    }
  };
  process.once("exit", endGroup);
  child.stdin.end(JSON.stringify(job));
  const reply = text(child.stdout);
  const [status] = await once(child, "exit");
  endGroup();
  process.off("exit", endGroup);
  if (status !== 0) throw new Error(`cotengra's ${action} failed`);
  return JSON.parse(await reply);
}

/** @type {Record<string, (job: Job) => Promise<{ ssaPath: unknown, seconds: number }>>} */
const SEARCHES = {
  async einpath({ inputs, output, sizes, chi, seconds, cores, seed }) {
    const { HyperCompressedOptimizer } = await built("index");
    const started = performance.now();
    const options = { chi, maxTime: seconds, parallel: cores, seed };
    const tree = new HyperCompressedOptimizer(options).search(inputs, output, sizes);
    return { ssaPath: tree.getSsaPath(), seconds: (performance.now() - started) / 1000 };
  },
  cotengra: (job) => askCotengra("search", job),
};

/**
 * The stored result of a tool on a case, which is run first if it is missing and asked for.
 * @param {import("../options.mjs").Options} options
 * @param {string} name
 * @param {string} tool
 * @param {Job} job
 * @returns {Promise<Scored | undefined>}
 */
async function resultOf({ results, tools, redo, reportOnly }, name, tool, job) {
  const { chi, seconds, cores, seed } = job;
  const key = `compressed/${name}/${tool}-chi${chi}-${seconds}s-${cores}cores-seed${seed}`;
  const store = new Store(results);
  const mayRun = !reportOnly && tools.includes(tool);
  if (mayRun && redo.includes(tool)) rmSync(join(results, `${key}.json`), { force: true });
  const stored = store.remember(key, () => undefined);
  if (stored || !mayRun) return stored;
  console.error(key);
  const found = await SEARCHES[tool](job);
  const scored = await askCotengra("score", { ...job, ssaPath: found.ssaPath });
  return store.remember(key, () => ({ ...scored, seconds: found.seconds }));
}

/** @param {import("../options.mjs").Options} options */
async function measure(options) {
  const { only, time, seeds, cores } = options;
  const generators = await built("network/generators");
  const rows = [];
  for (const [name, generator, shape] of NETWORKS) {
    if (only && !only.includes(name)) continue;
    for (const chi of CHIS) {
      const job = { ...generators[generator](shape), chi, seconds: time[0], cores, seed: seeds[0] };
      const own = await resultOf(options, name, "einpath", job);
      rows.push({ name, chi, own, peer: await resultOf(options, name, "cotengra", job) });
    }
  }
  const pairs = rows.flatMap(({ own, peer }) => (own && peer ? [{ own, peer }] : []));
  /** @param {(pair: { own: Scored, peer: Scored }) => boolean} isWon */
  const wins = (isWon) => (pairs.length > 0 ? pairs.filter(isWon).length : undefined);
  /** @param {number} count */
  const ofAll = (count) => `${count} of ${rows.length}`;
  const peaks = wins(({ own, peer }) => own.log2Peak <= peer.log2Peak);
  const flops = wins(({ own, peer }) => own.log2Flops < peer.log2Flops);
  const verdicts = [
    verdict("Peak size no worse on every case", peaks, (count) => count === rows.length, ofAll),
    verdict("Flops lower on most", flops, (count) => count > rows.length / 2, ofAll),
  ];
  const figures = /** @type {const} */ (["log2Peak", "log2Flops", "seconds"]);
  const blocks = [
    `Peak size and flops in log2, with a limit of ${time[0]} s on ${cores} cores and seed ${seeds[0]}:`,
    table([
      ["Network", "chi", ...["Peak", "Flops", "Seconds"].flatMap((h) => [h, `${h}, cotengra`])],
      ...rows.map(({ name, chi, own, peer }) => [
        name,
        String(chi),
        ...figures.flatMap((figure) => [own, peer].map((r) => r?.[figure].toFixed(2) ?? "")),
      ]),
    ]),
    table([
      ["Target", "Outcome", "Figure"],
      ...verdicts.map(({ target, outcome, figure }) => [target, outcome, figure]),
    ]),
    `Versions: Node.js ${process.versions.node}, cotengra ${pairs[0]?.peer.version ?? "not run"}. ` +
      `Hardware: ${describeHardware()}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const compressed = {
  name: "compressed",
  seconds: 5,
  tools: Object.keys(SEARCHES).map((name) => ({ name })),
  measure,
};
