import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "./support/cli.js";

const pages = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];
// A sample that imports einpath is a whole program; the others are fragments.
const samples = pages
  .filter((page) => page.endsWith(".md"))
  .flatMap((page) =>
    [...readFileSync(join(ROOT, page), "utf8").matchAll(/```js\n(.*?)```/gs)]
      .map(([, code], at) => ({ name: `${page}, sample ${at + 1}`, code }))
      .filter(({ code }) => code.includes('from "einpath')),
  );

it.each(samples)("$name runs", ({ code }) => {
  const options = { cwd: ROOT, encoding: "utf8" } as const;
  const { stderr, status } = spawnSync(
    process.execPath,
    ["--input-type=module", "-e", code],
    options,
  );
  expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
});
