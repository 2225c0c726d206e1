// Node.js only, behind `#text-file`.
import { resolve } from "node:path";
import { checkWritable, nameOfFile, readTextIfAny, writeFileAtomic } from "./files.js";
import type { OpenTextFile } from "./text-file.js";

export const openTextFile: OpenTextFile = (given) => {
  const path = resolve(given);
  checkWritable(path);
  return {
    name: nameOfFile(path),
    read: () => readTextIfAny(path),
    write(text) {
      writeFileAtomic(path, text);
    },
  };
};
