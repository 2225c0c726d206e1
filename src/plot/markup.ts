// Every SVG and HTML element is made here, so that a string can only ever become text.
import { printable } from "../common/text.js";

/** Text that is already markup. */
export interface Markup {
  readonly source: string;
}

export type Content = Markup | string | false | undefined | readonly Content[];
export type Attributes = Readonly<Record<string, string | number | undefined>>;

/** XML forbids these even as character references, as it does the control characters. */
const NOT_XML = /[\p{Cs}\ufffe\uffff]/gu;
const VOID_ELEMENTS = new Set(["meta"]);

function escaped(text: string): string {
  return printable(text)
    .replace(NOT_XML, (character) => `\\u${character.charCodeAt(0).toString(16)}`)
    .replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function sourceOf(content: Content): string {
  if (!content) return "";
  if (typeof content === "string") return escaped(content);
  return "source" in content ? content.source : content.map(sourceOf).join("");
}

/** A coordinate, to a tenth of a pixel. */
export function rounded(value: number): number {
  return Math.round(value * 10) / 10;
}

export function element(name: string, attributes: Attributes, ...content: Content[]): Markup {
  let tag = name;
  for (const [key, value] of Object.entries(attributes)) {
    if (value === undefined) continue;
    tag += ` ${key}="${typeof value === "number" ? rounded(value) : escaped(value)}"`;
  }
  return {
    source: VOID_ELEMENTS.has(name) ? `<${tag}/>` : `<${tag}>${sourceOf(content)}</${name}>`,
  };
}

/** A user's text, cut to `most` characters as they will be shown. */
export function clipped(text: string, most: number): string {
  const characters = Array.from(printable(text.slice(0, 2 * most + 2)));
  return characters.length > most
    ? `${characters.slice(0, most - 1).join("")}…`
    : characters.join("");
}
