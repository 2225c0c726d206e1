import { EinpathError } from "../common/errors.js";
import { quote } from "../common/text.js";
import type { OpenTextFile } from "./text-file.js";

/** For platforms without a file system. */
export const openTextFile: OpenTextFile = (path) => {
  throw new EinpathError("FILE_ACCESS", `Cannot open ${quote(path)}: files need Node.js.`);
};
