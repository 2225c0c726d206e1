// Flags and kinds of plan that meet in one command.
import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { einpath, ROOT } from "../support/cli.js";
import { parseMarkup } from "../support/svg.js";

const NETWORK = "fixtures/networks/circuit_4x4_d8_open.json";
const SEARCH = ["search", NETWORK, "--repeats", "2", "--workers", "1", "--seed", "1"];
const COMPRESSED = "fixtures/plans/v1-compressed.json";
const MULTI = "fixtures/plans/v1-multi.json";
const folder = mkdtempSync(join(tmpdir(), "einpath-combinations-"));
afterAll(() => rmSync(folder, { recursive: true }));

function jsonOf(args: string[]) {
  const { stdout, stderr } = einpath(args);
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

test.each([
  ["--chi", "2", "Compressed to chi 2"],
  ["--num-configs", "3", "expected for all 3 settings"],
  ["--target-size", "2^5", "Flops count all slices"],
])("%s goes with --cache, --checkpoint and --report", (flag, value, remark) => {
  const [cache, checkpoint, page] = ["cache", "json", "html"].map((end) =>
    join(folder, `kept${flag}.${end}`),
  );
  const search = [...SEARCH, flag, value, "--checkpoint", checkpoint, "--json"];
  const { ssaPath, stats } = jsonOf([...search, "--cache", cache, "--report", page]);
  expect(parseMarkup(readFileSync(page, "utf8")).text).toContain(remark);
  expect(jsonOf(search).ssaPath).toEqual(ssaPath);
  const hit = jsonOf([...search, "--cache", cache]);
  expect(hit).toMatchObject({ ssaPath, search: { stopReason: "cached" } });

  const [listed] = jsonOf(["cache", "list", cache, "--json"]);
  expect(listed.log2Flops).toBeCloseTo(stats.log2Flops, 2);
  expect(listed.log2Size).toBeCloseTo(stats.log2Size, 2);
});

test("--out replaces neither a checkpoint nor the arrays", () => {
  const file = join(folder, "precious.npz");
  copyFileSync(join(ROOT, "fixtures/arrays/operands.npz"), file);
  const before = readFileSync(file);
  for (const args of [
    [...SEARCH, "--checkpoint", file],
    ["contract", "fixtures/plans/v1.json", "--arrays", file],
  ]) {
    const { status, stderr } = einpath([...args, "--out", file]);
    expect(stderr).toContain("--out would overwrite");
    expect(status).toBe(2);
  }
  expect(readFileSync(file)).toEqual(before);
});

test("--out - is standard output or an error, and never a file's name", () => {
  expect(jsonOf([...SEARCH, "--out", "-"]).format).toBe("einpath-plan");
  for (const args of [
    ["contract", "fixtures/plans/v1.json", "--arrays", "fixtures/arrays/operands.npz"],
    ["gather", "fixtures/shards/v1"],
  ]) {
    const { status, stderr } = einpath([...args, "--out", "-"]);
    expect(stderr).toContain("--out takes the name of a file");
    expect(status).toBe(2);
  }
  expect(existsSync(join(ROOT, "-"))).toBe(false);
});

test.each([
  [COMPRESSED, "omeinsum", /cannot express chi/],
  [COMPRESSED, "path", /^$/],
  [MULTI, "path", /variable indices/],
  [MULTI, "plan", /^$/],
])("convert %s --to %s warns of what is lost, if anything", (plan, format, warning) => {
  const { status, stderr } = einpath(["convert", plan, "--to", format]);
  expect(stderr).toMatch(warning);
  expect(status).toBe(0);
});

test("info --json gives the cost of all configurations", () => {
  const { costs } = jsonOf(["info", MULTI, "--json"]);
  expect(costs.multi).toMatchObject(JSON.parse(readFileSync(join(ROOT, MULTI), "utf8")).multi);
  expect(costs.multi.log2Flops).toBeGreaterThan(costs.log2Flops);
  expect(einpath(["info", MULTI]).stdout).toContain(
    `(2^${costs.multi.log2Flops.toFixed(2)}) expected`,
  );
});
