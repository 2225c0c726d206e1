import { sha256 } from "@noble/hashes/sha2";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils";
import type { LabelledNetwork } from "../network/labelled.js";
import { coloursOf, mix } from "./colours.js";
import { formOf } from "./form.js";

export const HASH_METHODS = ["a", "b", "c"] as const;
/** "a" ignores the order of axes, "b" also the labels, and "c" also the order of the tensors. */
export type HashMethod = (typeof HASH_METHODS)[number];

/** The options that change which tree is right, as JSON values. */
export type KeySettings = Readonly<Record<string, unknown>>;

/** A network, and all else that says which entries answer it. */
export interface CacheQuery {
  readonly labelled: LabelledNetwork;
  readonly hashMethod: HashMethod;
  readonly settings: KeySettings;
  /** Names it on disk. It is computed when first read. */
  readonly key: string;
  /** Names it in memory, where a hash may be cheap, since every hit is checked. */
  readonly fingerprint: string;
}

/** Equal settings give equal text, whatever the order of their fields. */
export function settingsText(settings: KeySettings): string {
  const fields = Object.entries(settings).filter(([, value]) => value !== undefined);
  return JSON.stringify(fields.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** SHA-256, in hexadecimal. */
export function hashText(text: string): string {
  return bytesToHex(sha256(utf8ToBytes(text)));
}

const labelTexts = new WeakMap<LabelledNetwork, string>();

/** The labels in the order of the network's form. */
export function labelsText(labelled: LabelledNetwork): string {
  const text =
    labelTexts.get(labelled) ??
    JSON.stringify(formOf(labelled).order.map((index) => String(labelled.labels[index])));
  labelTexts.set(labelled, text);
  return text;
}

function wordsOf(labelled: LabelledNetwork, method: HashMethod): Int32Array | Uint32Array {
  return method === "c" ? coloursOf(labelled).toSorted() : formOf(labelled).words;
}

export function hashNetwork(labelled: LabelledNetwork, method: HashMethod): string {
  const words = wordsOf(labelled, method);
  const hash = sha256.create().update(utf8ToBytes(method)).update(new Uint8Array(words.buffer));
  if (method === "a") hash.update(utf8ToBytes(labelsText(labelled)));
  return bytesToHex(hash.digest());
}

export function cacheQuery(
  labelled: LabelledNetwork,
  hashMethod: HashMethod,
  settings: KeySettings,
): CacheQuery {
  let digest = 0;
  for (const word of wordsOf(labelled, hashMethod)) digest = mix(digest, word);
  const labels = hashMethod === "a" ? labelsText(labelled) : "";
  let key: string | undefined;
  return {
    labelled,
    hashMethod,
    settings,
    fingerprint: `${digest}${settingsText(settings)}${labels}`,
    get key() {
      return (key ??= hashText(hashNetwork(labelled, hashMethod) + settingsText(settings)));
    },
  };
}
