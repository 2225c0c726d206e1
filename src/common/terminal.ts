const CODES = { bold: 1, dim: 2, yellow: 33, cyan: 36 };

/** Wraps text in a style's escape codes, or leaves it as it is. */
export type Paint = (style: keyof typeof CODES, text: string) => string;

/** Whether standard output is a terminal whose user has not declined colour. */
function wantsColor(): boolean {
  const host = (globalThis as { process?: Partial<NodeJS.Process> }).process;
  return host?.stdout?.isTTY === true && !host.env?.NO_COLOR && host.env?.TERM !== "dumb";
}

export function painter(color = wantsColor()): Paint {
  return (style, text) => (color ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text);
}
