// Two one-thread workers against one, and what the queue costs for each task.
import { randomUUID } from "node:crypto";
import { format } from "prettier";
import { built } from "../built.mjs";
import { slicedRing } from "../cluster/ring.mjs";
import { hasRedis, startRedis, startWorker } from "../cluster/servers.mjs";
import { table } from "../report.mjs";
import { describeHardware } from "../runner.mjs";
import { verdict } from "../targets.mjs";

const TARGET = 1.7;
const SIDE = 256;
const SEARCH_TENSORS = 200;
const SHORT_SECONDS = 0.7;
const COST_SECONDS = 3;
const TASK_MS = [100, 1000];

/** @param {() => any} action */
async function timed(action) {
  const started = performance.now();
  const result = await action();
  return { result, seconds: (performance.now() - started) / 1000 };
}

/**
 * @param {any} einpath
 * @param {number} numTensors
 * @param {object} options
 */
async function search(einpath, numTensors, options) {
  const { inputs, output, sizes } = einpath.randomRegularNetwork({ numTensors, seed: 1 });
  const optimizer = new einpath.HyperOptimizer(options);
  const { seconds } = await timed(() => optimizer.searchAsync(inputs, output, sizes));
  /** @type {{ moves: number }[]} */
  const trials = optimizer.getTrials();
  return { seconds, trials: trials.length, moves: trials.reduce((sum, t) => sum + t.moves, 0) };
}

/**
 * Milliseconds for each trial that does next to nothing: on the clock, and of each process's CPU.
 * @param {any} einpath
 * @param {unknown} parallel
 * @param {string} url
 */
async function costPerTask(einpath, parallel, url) {
  const client = new (await import("ioredis")).Redis(url);
  const usage = async () => {
    const { user, system } = process.cpuUsage();
    const ofRedis = [...(await client.info("cpu")).matchAll(/^used_cpu_(?:sys|user):(\S+)/gm)];
    return [(user + system) / 1000, ofRedis.reduce((sum, [, s]) => sum + 1000 * Number(s), 0)];
  };
  const options = { parallel, methods: ["greedy"], pipeline: [], maxTime: COST_SECONDS };
  await search(einpath, 20, { ...options, maxTime: COST_SECONDS / 2 });
  const before = await usage();
  const { seconds, trials } = await search(einpath, 20, options);
  const [coordinator, redis] = (await usage()).map((ms, at) => (ms - before[at]) / trials);
  client.disconnect();
  return { clock: (1000 * seconds) / trials, coordinator, redis };
}

/**
 * @param {string} url
 * @param {number} seconds
 */
async function compare(url, seconds) {
  const [einpath, { RedisExecutor }] = await Promise.all(["index", "cluster/index"].map(built));
  const parallel = new RedisExecutor(url);
  const small = slicedRing(einpath, SIDE, 10);
  const here = () => timed(() => small.tree.contract(small.arrays, { parallel: false }));
  await here();
  const { result: expected, seconds: probe } = await here();
  const { tree, arrays } = slicedRing(einpath, SIDE, Math.ceil(10 * Math.sqrt(seconds / probe)));

  const workers = [];
  const runs = [];
  let cost;
  try {
    while (workers.length < 2) {
      workers.push(await startWorker(url));
      // These two also warm the new worker up.
      const { data } = await small.tree.contractAsync(small.arrays, { parallel });
      if (data[0] !== expected.data[0])
        throw new Error("The cluster's value is not the local one.");
      await search(einpath, SEARCH_TENSORS, { parallel, maxTime: SHORT_SECONDS });
      cost ??= await costPerTask(einpath, parallel, url);
      const slices = await timed(() => tree.contractAsync(arrays, { parallel }));
      const found = await search(einpath, SEARCH_TENSORS, { parallel, maxTime: seconds, seed: 1 });
      // The control: how well this machine's cores scale with no queue in between.
      const threads = { parallel: workers.length, seed: 1 };
      await search(einpath, SEARCH_TENSORS, { ...threads, maxTime: SHORT_SECONDS });
      const local = await search(einpath, SEARCH_TENSORS, { ...threads, maxTime: seconds });
      const rates = [found, local].map((run) => run.moves / run.seconds / 1e6);
      runs.push([tree.nslices / slices.seconds, ...rates]);
    }
  } finally {
    await Promise.all(workers.map(({ stop }) => stop()));
  }
  return { runs, cost: /** @type {Awaited<ReturnType<typeof costPerTask>>} */ (cost) };
}

/** @param {import("../options.mjs").Options} options */
async function measure({ time: [seconds], reportOnly }) {
  if (reportOnly) throw new Error("the cluster section stores no results to report");
  if (!hasRedis()) throw new Error("the cluster section needs redis-server");
  const server = await startRedis(randomUUID());
  const { runs, cost } = await compare(server.url, seconds).finally(() => server.stop());
  const names = ["Slices a second", "Search, million moves a second", "The same on local threads"];
  const rows = names.map((name, at) => {
    const [one, two] = runs.map((run) => run[at]);
    const { outcome } = verdict("", two / one, (ratio) => ratio >= TARGET);
    return [name, one.toFixed(1), two.toFixed(1), (two / one).toFixed(2), at < 2 ? outcome : ""];
  });
  const fed = TASK_MS.map((ms) => String(Math.floor(ms / Math.max(cost.coordinator, cost.redis))));
  const blocks = [
    `One run of about ${seconds} s on one worker, and the same on two:`,
    table([["Speed", "One worker", "Two workers", "Ratio", `Target: ${TARGET}`], ...rows]),
    table([
      ["For each task", "ms"],
      ["On the clock, with one worker", cost.clock.toFixed(2)],
      ["The coordinator's CPU", cost.coordinator.toFixed(2)],
      ["Redis's CPU", cost.redis.toFixed(2)],
    ]),
    `By that cost, one coordinator can feed ${fed.join(" or ")} threads whose tasks take ${TASK_MS.join(" or ")} ms.`,
    `Versions: Node.js ${process.versions.node}. Hardware: ${describeHardware()}.`,
  ];
  return format(blocks.join("\n\n"), { parser: "markdown" });
}

/** @type {import("./index.mjs").SelfContainedSection} */
export const cluster = { name: "cluster", seconds: 7, tools: [{ name: "einpath" }], measure };
