import { SaxesParser } from "saxes";
import { expect } from "vitest";

export const HOSTILE = '</svg><script>"&\x1b[2J';
/** How the start of `HOSTILE` must read on the page. */
export const SHOWN = "</svg><script>";

export interface Parsed {
  readonly elements: { name: string; attributes: Record<string, string> }[];
  /** Each piece of text, and all of them joined. */
  readonly texts: string[];
  readonly text: string;
}

/** Parses strictly, and checks what holds for every image and page. */
export function parseMarkup(source: string): Parsed {
  const elements: Parsed["elements"] = [];
  const texts: string[] = [];
  const parser = new SaxesParser();
  parser.on("opentag", (tag) => elements.push(tag));
  parser.on("text", (text) => texts.push(text));
  parser.write(source).close();
  expect(source).not.toMatch(/NaN|Infinity|undefined|\p{Cs}|(?!\n)\p{Cc}/u);
  const names = new Set(
    elements.flatMap(({ name, attributes }) => [name, ...Object.keys(attributes)]),
  );
  expect([...names].filter((name) => /^(script|link|img|src|.*href|on.*|id)$/.test(name))).toEqual(
    [],
  );
  return { elements, texts, text: texts.join(" ") };
}
