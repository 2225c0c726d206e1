// Every entry point loads through require, and is the same module that import gives.
const { strict: assert } = require("node:assert");
const { exports: entries } = require("einpath/package.json");
const { HyperOptimizer, latticeNetwork } = require("einpath");
const { plotRing } = require("einpath/plot");

async function main() {
  for (const entry of Object.keys(entries).filter((name) => !name.endsWith(".json"))) {
    const name = `einpath${entry.slice(1)}`;
    assert.deepEqual({ ...require(name) }, { ...(await import(name)) });
  }

  // Too large to solve exactly, so the installed workers have to run.
  const { inputs, output, sizes } = latticeNetwork({ shape: [8, 8] });
  const options = { maxRepeats: 8, seed: 1, onTrialError: "raise" };
  const tree = await new HyperOptimizer({ ...options, parallel: 2 }).searchAsync(
    inputs,
    output,
    sizes,
  );
  const alone = new HyperOptimizer({ ...options, parallel: false }).search(inputs, output, sizes);
  assert.deepEqual(tree.getPath(), alone.getPath());
  assert.match(plotRing(tree), /^<svg/);
}

void main();
