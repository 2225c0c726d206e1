// Where the network comes from: the equation, a file or the example.
import { circuitNetwork, importNetwork, parseNetwork } from "einpath";
import { byId, reporting } from "./page.js";
import { counted } from "./text.js";

const MOST_FILE_BYTES = 2 ** 26;

/** @typedef {import("einpath").StoredNetwork} Network */

/** @type {Network | undefined} Takes the equation's place. */
let loaded;

/**
 * @param {Network | undefined} network
 * @param {string} [name]
 */
function load(network, name) {
  loaded = network;
  byId("typed").hidden = Boolean(network);
  byId("loaded").hidden = !network;
  if (network)
    byId("loaded-name").textContent = `${name}: ${counted(network.inputs.length, "tensor")}`;
}

/** @param {File | undefined} file */
async function loadFile(file) {
  if (!file || byId("settings").disabled) return;
  if (file.size > MOST_FILE_BYTES) throw new Error(`${file.name} is larger than 64 MiB.`);
  load(importNetwork(await file.text()), file.name);
}

/**
 * @param {string} equation
 * @param {string} text One size, or a shape for each operand.
 */
function shapesOf(equation, text) {
  if (!/^[\dx,]+$/.test(text)) throw new Error("Give one size, or shapes such as 2x3,3x4.");
  if (/[x,]/.test(text))
    return text.split(",").map((shape) => (shape ? shape.split("x").map(Number) : []));
  const terms = equation.split("->")[0].replaceAll("...", "").split(",");
  return terms.map((term) => Array.from(term, () => Number(text)));
}

/** @returns {Network} */
export function currentNetwork() {
  if (loaded) return loaded;
  const [equation, shapes] = ["equation", "shapes"].map((id) => byId(id).value.replace(/\s/g, ""));
  if (!equation) throw new Error("Type an equation, such as ab,bc->ac.");
  return parseNetwork(equation, shapesOf(equation, shapes));
}

byId("unload").onclick = () => load(undefined);
byId("example").onclick = () =>
  load(circuitNetwork({ shape: [6, 6], depth: 16, seed: 1 }), "A circuit of 6 × 6 qubits");
byId("file").onchange = reporting(({ target }) => {
  const [file] = target.files;
  // Otherwise choosing the same file again would be no change.
  target.value = "";
  return loadFile(file);
});
document.ondragover = (event) => event.preventDefault();
document.ondrop = reporting((event) => {
  if (event.dataTransfer.files.length === 0) return undefined;
  event.preventDefault();
  return loadFile(event.dataTransfer.files[0]);
});
