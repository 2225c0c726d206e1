// Compiles the kernels, embeds them in TypeScript, and compiles the package to dist/.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

const SHAREABLE = "--importMemory --noExportMemory --initialMemory 1 --maximumMemory 65536";

/** The name of each embedded module, its source, and its own flags. */
const KERNELS = [
  ["anneal", "anneal", "--enable simd"],
  ["contract", "contract", `--enable simd ${SHAREABLE}`],
  ["contract-fused", "contract", `--enable simd,relaxed-simd ${SHAREABLE}`],
];

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** @param {string[]} kernel */
async function embedKernel([name, source, ownFlags]) {
  let binary;
  const flags = `-O3 --noAssert --runtime stub ${ownFlags} --outFile kernel.wasm`.split(" ");
  const { error, stderr } = await asc.main([`src/kernels/assembly/${source}.ts`, ...flags], {
    writeFile: (_file, contents) => void (binary = contents),
  });
  if (error) throw new Error(`Kernel ${name} does not compile:\n${stderr}`);
  const base64 = Buffer.from(binary).toString("base64");
  writeFileSync(`src/kernels/generated/${name}.ts`, `export default "${base64}" as string;\n`);
}

mkdirSync("src/kernels/generated", { recursive: true });
for (const kernel of KERNELS) await embedKernel(kernel);

if (!process.argv.includes("--kernels")) {
  rmSync("dist", { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc], { stdio: "inherit" });
  chmodSync("dist/cli/main.js", 0o755);
}
