import { EinpathError, messageOf } from "../common/errors.js";
import { printable } from "../common/text.js";

/** Parses JSON text, with or without a byte order mark. `owner` names it in an error. */
export function parseJson(text: string, owner: string): unknown {
  // `trim` also drops the byte order mark.
  const json = text.trim();
  if (json === "") throw new EinpathError("INVALID_FILE", `${owner} is empty.`);
  try {
    return JSON.parse(json);
  } catch (cause) {
    const reason = printable(messageOf(cause));
    throw new EinpathError("INVALID_FILE", `${owner} is not valid JSON: ${reason}`, { cause });
  }
}
