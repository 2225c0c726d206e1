/** The bytes of an embedded WebAssembly module, from its lower-case hexadecimal. */
export function decode(hex: string): Uint8Array<ArrayBuffer> {
  const binary = new Uint8Array(hex.length / 2);
  for (let i = 0; i < binary.length; i++) {
    const high = hex.charCodeAt(2 * i);
    const low = hex.charCodeAt(2 * i + 1);
    // Only the codes of letters have bit 6, and their low four bits count from 1 for "a".
    binary[i] = (((high & 15) + 9 * (high >> 6)) << 4) | ((low & 15) + 9 * (low >> 6));
  }
  return binary;
}

/** Starts an embedded WebAssembly module, which imports nothing. */
export function instantiate(hex: string): unknown {
  return new WebAssembly.Instance(new WebAssembly.Module(decode(hex))).exports;
}
