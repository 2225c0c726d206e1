// Registers a finder with its own space. Given as a URL, it runs in worker threads.
import { HyperOptimizer, latticeNetwork, registerHyperFunction } from "einpath";
import { boolean, float } from "einpath/tuning";

registerHyperFunction("sweep", new URL("./sweep-finder.mjs", import.meta.url), {
  start: float(0, 1),
  depthFirst: boolean(),
});

const { inputs, output, sizes } = latticeNetwork({ shape: [8, 8] });
const optimizer = new HyperOptimizer({
  methods: ["sweep"],
  optlib: "bayesian",
  maxRepeats: 24,
  seed: 0,
  onTrialError: "raise",
});
const tree = optimizer.search(inputs, output, sizes);
const { method, params } = optimizer.best;
console.log(JSON.stringify({ method, params, log2Flops: tree.totalFlops({ log: 2 }) }));
