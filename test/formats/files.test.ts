import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { readJsonFile, writeFileAtomic } from "../../src/formats/files.js";
import { expectError } from "../support/networks.js";

let folder: string;
let file: string;
beforeEach(() => {
  folder = fs.mkdtempSync(join(tmpdir(), "einpath-"));
  file = join(folder, "file.json");
});
afterEach(() => fs.rmSync(folder, { recursive: true }));

test.each(["utf8", "utf16le"] as const)("reads %s with a byte order mark", async (encoding) => {
  fs.writeFileSync(file, '\ufeff["é😀"]\r\n', encoding);
  expect(await readJsonFile(file)).toEqual(["é😀"]);
});

test.each([
  ["", /file.json" is empty/],
  ['{"a":', /file.json" is not valid JSON/],
  ['["é"]', /file.json" is not UTF-8/],
])("refuses %j in Latin-1", async (text, message) => {
  fs.writeFileSync(file, text, "latin1");
  await expect(readJsonFile(file)).rejects.toThrow(message);
  await expect(readJsonFile(file)).rejects.toHaveProperty("code", "INVALID_FILE");
});

test("says why a path cannot be used", async () => {
  await expect(readJsonFile(file)).rejects.toThrow(/no such file/);
  await expect(readJsonFile(folder)).rejects.toHaveProperty("code", "FILE_ACCESS");
  expectError(() => writeFileAtomic(join(file, "below"), ""), "FILE_ACCESS", /no such file/);
  expectError(() => writeFileAtomic(folder, ""), "FILE_ACCESS", /is a folder/);
});

test("replaces a file by rename, through a link, and leaves nothing behind", () => {
  const link = join(folder, "link.json");
  writeFileAtomic(file, "old");
  fs.symlinkSync(file, link);
  const earlyReader = fs.openSync(file, "r");
  writeFileAtomic(link, "new");
  expect([fs.readFileSync(earlyReader, "utf8"), fs.readFileSync(file, "utf8")]).toEqual([
    "old",
    "new",
  ]);
  fs.closeSync(earlyReader);
  expect(fs.readdirSync(folder).sort()).toEqual(["file.json", "link.json"]);
});
