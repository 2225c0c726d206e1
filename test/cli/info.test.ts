import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { einpath, MAIN, ROOT } from "../support/cli.js";

const PLAN = "fixtures/plans/v1.json";

test("describes a plan", () => {
  const { status, stdout, stderr } = einpath(["info", PLAN]);
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/^Tensors +4$/m);
  expect(stdout).toMatch(/^Flops +192 \(2\^7\.58\) +192 multiply-adds$/m);
  expect(stdout).toMatch(/^Peak size +82 \(2\^6\.36\) +656 B of float64$/m);
  const { costs } = JSON.parse(einpath(["info", PLAN, "--json"]).stdout);
  expect(costs.exact).toEqual({ flops: "192", write: "44", size: "24" });
});

test("describes an equation", () => {
  const { stdout } = einpath(["info", ",ab,b,bc->a", "--shapes", ",2x3,3,3x7", "--json"]);
  expect(JSON.parse(stdout)).toEqual({
    network: {
      tensors: 4,
      indices: 3,
      outputIndices: 1,
      hyperIndices: 1,
      components: 2,
      minSize: 2,
      maxSize: 7,
    },
  });
});

test("reads standard input", () => {
  expect(einpath(["info", "-"], '{"ixs":[[]],"iy":[],"sizes":[]}').stdout).toMatch(/Tensors +1/);
});

test.each([
  [[], /Usage/],
  [["inof"], /Did you mean info/],
  [["info"], /missing required argument/],
  [["info", "missing.json"], /Cannot read "missing.json": no such file/],
  [["info", "package.json"], /In "package.json": This is not a network/],
  [["info", "-"], /Standard input is empty/],
  [["info", "ab,bc"], /needs --shapes/],
  [["info", "ab,bc", "--shapes", "2x3,3y4"], /shape 1 is "3y4"/],
  [["info", "ab,bc", "--shapes", "2x3,4x4"], /"b" has size 3/],
  [["info", PLAN, "--shapes", "2"], /goes with an equation/],
])("%j is bad usage", (args, message) => {
  const { status, stdout, stderr } = einpath(args);
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^ +at /m);
});

test.each(["--help", "--version"])("%s succeeds", (flag) => {
  expect(einpath([flag]).status).toBe(0);
});

test("a reader that leaves early is no failure", async () => {
  const child = spawn(process.execPath, [MAIN, "info", PLAN], { cwd: ROOT });
  child.stdout.destroy();
  expect(await once(child, "exit")).toEqual([0, null]);
});
