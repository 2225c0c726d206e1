/** The number in a text such as "4096", "1e9", "2^30" or "2**30"; NaN if there is none. */
export function numberIn(text: string): number {
  const power = /^([\d.]+) *(?:\^|\*\*) *(-?[\d.]+)$/.exec(text.trim());
  if (!power) return text.trim() === "" ? NaN : Number(text);
  // `**` is not exact for every power of ten, and a literal is.
  return power[1] === "10" && !power[2].includes(".")
    ? Number(`1e${power[2]}`)
    : Number(power[1]) ** Number(power[2]);
}
