const NEWLINE = 0x0a;

/**
 * The lines of a stream. One of more than `maxBytes` is never held: it yields `undefined` as soon
 * as it is too long, and the rest of it is skipped. Text after the last newline is dropped.
 */
export async function* boundedLines(
  stream: AsyncIterable<Buffer>,
  maxBytes: number,
): AsyncGenerator<string | undefined> {
  let pieces: Buffer[] = [];
  let length = 0;
  for await (const chunk of stream) {
    for (let start = 0; start < chunk.length;) {
      const newline = chunk.indexOf(NEWLINE, start);
      const end = newline < 0 ? chunk.length : newline;
      const didFit = length <= maxBytes;
      length += end - start;
      if (length <= maxBytes) pieces.push(chunk.subarray(start, end));
      else if (didFit) {
        pieces = [];
        yield undefined;
      }
      if (newline >= 0) {
        if (length <= maxBytes) yield Buffer.concat(pieces).toString();
        [pieces, length] = [[], 0];
      }
      start = end + 1;
    }
  }
}
