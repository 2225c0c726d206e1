// Embeds the kernels and the Web Worker in TypeScript, compiles to dist/, and bundles that to lib/.
import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";
import { bundleForNode, embedWebWorker } from "./bundle.mjs";

const SHAREABLE = "--importMemory --noExportMemory --initialMemory 1 --maximumMemory 65536";

/** Tables are filled with JavaScript's logarithms and powers, as AssemblyScript's own take 12 KB. */
const HOST_MATH = "--use Math=JSMath";

/** The name of each embedded module, its source, and its own flags. */
const KERNELS = [
  ["anneal", "anneal", `--enable simd ${HOST_MATH}`],
  ["partition", "partition", ""],
  ["contract", "contract", `--enable simd ${SHAREABLE}`],
  ["contract-fused", "contract", `--enable simd,relaxed-simd ${SHAREABLE}`],
];

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** @param {string[]} kernel */
async function embedKernel([name, source, ownFlags]) {
  let binary;
  const flags = `-O3 --noAssert --runtime stub ${ownFlags} --outFile kernel.wasm`.split(/ +/);
  const { error, stderr } = await asc.main([`src/kernels/assembly/${source}.ts`, ...flags], {
    writeFile: (_file, contents) => void (binary = contents),
  });
  if (error) throw new Error(`Kernel ${name} does not compile:\n${stderr}`);
  // Unlike base64, this keeps repeats visible to gzip.
  const hex = Buffer.from(binary).toString("hex");
  writeFileSync(`src/kernels/generated/${name}.ts`, `export default "${hex}" as string;\n`);
}

mkdirSync("src/kernels/generated", { recursive: true });
for (const kernel of KERNELS) await embedKernel(kernel);
await embedWebWorker();

if (!process.argv.includes("--kernels")) {
  rmSync("dist", { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc], { stdio: "inherit" });
  await bundleForNode();
}
