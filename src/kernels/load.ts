/** Starts an embedded WebAssembly module, which imports nothing. */
export function instantiate(base64: string): unknown {
  const text = atob(base64);
  const binary = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) binary[i] = text.charCodeAt(i);
  return new WebAssembly.Instance(new WebAssembly.Module(binary)).exports;
}
