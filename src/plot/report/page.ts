// The HTML around a report: one file, with no script and no request.
import { type Content, element, type Markup } from "../markup.js";

const STYLE = [
  "body{font:16px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:880px;margin:2rem auto;padding:0 1rem}",
  "h1{font-size:1.5rem;overflow-wrap:anywhere}",
  "h2{font-size:1.2rem;margin:2rem 0 .5rem;padding-top:1rem;border-top:1px solid #ddd}",
  "svg{display:block;max-width:100%;height:auto;margin:1rem 0}",
  ".table{overflow-x:auto}",
  "table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums}",
  "th,td{padding:.2rem .7rem;border-bottom:1px solid #e4e4e4;text-align:right;white-space:nowrap;vertical-align:top}",
  ".words{text-align:left;white-space:normal}",
  "summary{cursor:pointer;color:#0072b2}",
].join("");
const POLICY = "default-src 'none'; style-src 'unsafe-inline'";

export function paragraph(lead: string, rest: string | false = false): Markup {
  return element("p", {}, element("strong", {}, lead), " ", rest);
}

/** The columns in `wordy` hold words, and the others figures. */
export function table(headings: string[], rows: string[][], wordy: number[] = []): Markup {
  const row = (name: string, cells: string[]): Markup =>
    element(
      "tr",
      {},
      cells.map((cell, at) =>
        element(name, { class: wordy.includes(at) ? "words" : undefined }, cell),
      ),
    );
  const body = rows.map((cells) => row("td", cells));
  return element("div", { class: "table" }, element("table", {}, row("th", headings), body));
}

export function section(question: string, ...content: Content[]): Markup {
  return element("section", {}, element("h2", {}, question), content);
}

export function folded(summary: string, ...content: Content[]): Markup {
  return element("details", {}, element("summary", {}, summary), content);
}

export function page(title: string, ...content: Content[]): string {
  const head = [
    element("meta", { charset: "utf-8" }),
    element("meta", { "http-equiv": "Content-Security-Policy", content: POLICY }),
    element("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    element("title", {}, title),
    element("style", {}, STYLE),
  ];
  const body = element("body", {}, element("h1", {}, title), content);
  return `<!DOCTYPE html>\n${element("html", { lang: "en" }, element("head", {}, head), body).source}\n`;
}
