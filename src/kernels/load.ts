/** The bytes of an embedded WebAssembly module. */
export function decode(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const binary = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) binary[i] = text.charCodeAt(i);
  return binary;
}

/** Starts an embedded WebAssembly module, which imports nothing. */
export function instantiate(base64: string): unknown {
  return new WebAssembly.Instance(new WebAssembly.Module(decode(base64))).exports;
}
