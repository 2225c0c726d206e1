// Writes fixtures/networks/ with the package's own generators. Run `npm run build` first.
import { mkdirSync, writeFileSync } from "node:fs";
import * as generators from "../dist/network/generators.js";
import { makeFixture, RECIPES } from "./fixture-recipes.mjs";

const folder = new URL("../fixtures/networks/", import.meta.url);
mkdirSync(folder, { recursive: true });
for (const name of Object.keys(RECIPES)) {
  const text = JSON.stringify(makeFixture(generators, name));
  writeFileSync(new URL(`${name}.json`, folder), `${text}\n`);
}
