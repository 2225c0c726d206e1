// The time of a cache hit, in a directory with one network and in a crowded one.
import { randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { format } from "prettier";
import { built } from "../built.mjs";
import { loadProblems } from "../problems.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { median, verdict } from "../targets.mjs";

const STANDARD_CASE = "sycamore_m20";
const CROWD = 100_000;
const HITS = 101;
const METHODS = ["a", "b", "c"];
/** Timings on a shared machine differ by this factor from one run to the next. */
const NOISE = 1.5;

/** @param {() => unknown} action */
function medianMs(action) {
  const times = Array.from({ length: HITS }, () => {
    const started = performance.now();
    action();
    return performance.now() - started;
  });
  return median(times);
}

/**
 * Writes real entries of one-tensor networks directly, since flushing each would take minutes.
 * @param {string} directory
 */
async function crowd(directory) {
  const [{ ContractionTree }, { labelNetwork }, { cacheQuery }, { entryText }] = await Promise.all(
    ["index", "network/labelled", "cache/key", "cache/entry"].map(built),
  );
  const plan = ContractionTree.fromPath(["a"], "", { a: 1 }, { ssaPath: [] }).toJSON();
  for (let a = 1; a <= CROWD; a++) {
    const query = cacheQuery(labelNetwork(["a"], "", { a }), "a", { objective: "flops" });
    const folder = join(directory, query.key.slice(0, 2), query.key.slice(2));
    mkdirSync(folder, { recursive: true });
    writeFileSync(
      join(folder, `${randomUUID()}.json`),
      entryText(query, 0, { ...plan, sizes: { a } }),
    );
  }
}

/** @param {import("../options.mjs").Options} options */
async function measure({ networks, only, time: [maxTime], seeds: [seed], reportOnly }) {
  if (reportOnly) throw new Error("the cache section stores no results to report");
  const problems = loadProblems(networks, only);
  const { name, network } = problems.find((p) => p.name === STANDARD_CASE) ?? problems[0];
  const { inputs, output } = network;
  const sizes = Object.fromEntries(
    [...network.sizes].map(([label, size]) => [label, Number(size)]),
  );
  const { HyperOptimizer, ReusableHyperOptimizer } = await built("index");
  const tree = new HyperOptimizer({ maxTime, seed }).search(inputs, output, sizes);
  const directory = mkdtempSync(join(tmpdir(), "einpath-bench-"));
  /** @param {string} hashMethod */
  const open = (hashMethod) =>
    new ReusableHyperOptimizer({ directory, hashMethod, cacheOnly: true });
  const timeHits = () =>
    METHODS.map((method) => {
      const asked = method === "c" ? inputs.toReversed() : inputs;
      const warm = open(method);
      return {
        disk: medianMs(() => open(method).search(asked, output, sizes)),
        memory: medianMs(() => warm.search(asked, output, sizes)),
      };
    });
  let alone, crowded;
  try {
    for (const method of METHODS) open(method).updateFromTree(tree);
    timeHits();
    alone = timeHits();
    await crowd(directory);
    crowded = timeHits();
  } finally {
    rmSync(directory, { recursive: true });
  }

  const many = `${CROWD.toLocaleString("en-US")} entries`;
  const rows = METHODS.map((method, i) => [
    `\`"${method}"\`${method === "c" ? ", tensors reversed" : ""}`,
    ...[alone[i].disk, crowded[i].disk, alone[i].memory, crowded[i].memory].map((ms) =>
      ms.toFixed(2),
    ),
  ]);
  const [before, after] = [alone[0], crowded[0]];
  const slowdown = Math.max(after.disk / before.disk, after.memory / before.memory);
  const verdicts = [
    verdict("A disk hit under 5 ms", Math.max(before.disk, after.disk), (ms) => ms < 5),
    verdict("A memory hit under 1 ms", Math.max(before.memory, after.memory), (ms) => ms < 1),
    verdict(
      `Neither slows with ${many} (ratio under ${NOISE})`,
      slowdown,
      (ratio) => ratio < NOISE,
    ),
  ];
  const blocks = [
    `Milliseconds for a hit on \`${name}\`; the median of ${HITS} in a warm process:`,
    table([["Hash method", "Disk", `Disk, ${many}`, "Memory", `Memory, ${many}`], ...rows]),
    table([
      ['Target, for the default method "a"', "Outcome", "Figure"],
      ...verdicts.map(({ target, outcome, figure }) => [target, outcome, figure]),
    ]),
    "A disk hit includes making a new optimizer. The file is in the operating system's cache.",
    `Versions: Node.js ${process.versions.node}. Hardware: ${describeHardware()}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const cache = { name: "cache", seconds: 1, tools: [{ name: "einpath" }], measure };
