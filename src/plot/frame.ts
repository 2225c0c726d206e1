// What surrounds every plot: a title above, and the legend and notes below.
import * as v from "valibot";
import { matching } from "../common/options.js";
import {
  CHARACTER_WIDTH,
  FLUSH_RIGHT,
  INK,
  MUTED,
  type Point,
  ramp,
  stroke,
  text,
} from "./marks.js";
import { clipped, type Content, element, type Markup } from "./markup.js";

export const WIDTH = 880;
export const MARGIN = 20;
const HEAD = 60;
const LINE = 17;
const LEGEND_ROW = 24;
const LINE_CHARACTERS = Math.floor((WIDTH - 2 * MARGIN) / CHARACTER_WIDTH);

/** What every plot takes. */
export interface PlotOptions {
  /** Replaces the plot's own title. */
  readonly title?: string;
}

export const PLOT_OPTIONS = {
  title: v.optional(matching<string>("a string", (value) => typeof value === "string")),
};

/** An entry of a legend, drawn rightwards from the origin and centred on y = 0. */
export interface Key {
  readonly width: number;
  readonly mark: Content;
}

export interface Picture {
  readonly title: string;
  readonly subtitle: string;
  /** Drawn in a box of `WIDTH` by `height`. */
  readonly body: Content;
  readonly height: number;
  readonly legend?: readonly (Key | false)[];
  readonly notes?: readonly (string | false)[];
}

export const SWATCH: Point = [10, 0];

/** A key for a mark drawn at `SWATCH`. */
export function key(mark: Content, label: string): Key {
  return { width: 26 + label.length * CHARACTER_WIDTH, mark: [mark, text([26, 4], label)] };
}

export function lineKey(color: string, width: number, label: string, dashes?: string): Key {
  return key(stroke("M0,0H20", color, width, { "stroke-dasharray": dashes }), label);
}

/** A key for a scale: its name, and then a strip between the labels of its two ends. */
export function scaleKey(
  name: string,
  ends: string[],
  at: (level: number) => [string, number],
): Key {
  const [pieces, pieceWidth] = [16, 6];
  const start = `${name}: ${ends[0]}`;
  const left = start.length * CHARACTER_WIDTH + 6;
  const right = left + pieces * pieceWidth;
  const strip = Array.from({ length: pieces }, (_, piece) =>
    stroke(`M${Math.round(left) + piece * pieceWidth},0h6.5`, ...at(piece / (pieces - 1)), {
      "stroke-linecap": "butt",
    }),
  );
  return {
    width: right + 6 + ends[1].length * CHARACTER_WIDTH,
    mark: [text([left - 6, 4], start, FLUSH_RIGHT), strip, text([right + 6, 4], ends[1])],
  };
}

export function colorKey(name: string, ends: string[]): Key {
  return scaleKey(name, ends, (level) => [ramp(level), 10]);
}

function wrapped(note: string): string[] {
  const lines: string[] = [];
  for (const word of note.split(" ")) {
    const last = lines.length - 1;
    if (last >= 0 && lines[last].length + word.length < LINE_CHARACTERS) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

function moved(x: number, y: number, content: Content): Markup {
  return element("g", { transform: `translate(${Math.round(x)},${Math.round(y)})` }, content);
}

/** A whole SVG image. It has no ids, so any number of them can share a page. */
export function framed(picture: Picture, { title = picture.title }: PlotOptions = {}): Markup {
  const { subtitle, body, height, legend = [], notes = [] } = picture;
  let [x, y] = [MARGIN, HEAD + height + 16];
  const keys = legend.map((entry) => {
    if (!entry) return false;
    if (x > MARGIN && x + entry.width > WIDTH - MARGIN) [x, y] = [MARGIN, y + LEGEND_ROW];
    const left = x;
    x += entry.width + 20;
    return moved(left, y, entry.mark);
  });
  y += 10;
  const lines = notes
    .flatMap((note) => (note ? wrapped(note) : []))
    .map((line) => text([MARGIN, (y += LINE)], line, { fill: MUTED }));
  const size = { width: WIDTH, height: Math.ceil(y + 14) };
  return element(
    "svg",
    {
      xmlns: "http://www.w3.org/2000/svg",
      viewBox: `0 0 ${size.width} ${size.height}`,
      ...size,
      role: "img",
      "aria-label": `${title}. ${subtitle}`,
      "font-family": "Helvetica, Arial, sans-serif",
      "font-size": 12,
      "stroke-linejoin": "round",
      fill: INK,
    },
    element("rect", { ...size, fill: "#fff" }),
    text([MARGIN, 28], clipped(title, 84), { "font-size": 16, "font-weight": "bold" }),
    text([MARGIN, 47], subtitle, { fill: MUTED }),
    moved(0, HEAD, body),
    keys,
    lines,
  );
}

/** Stands in for a plot that has nothing to show, and says why. */
export function emptyPicture(title: string, reason: string): Picture {
  return { title, subtitle: reason, body: false, height: -30 };
}
