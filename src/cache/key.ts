import { sha256 } from "@noble/hashes/sha2";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils";
import type { LabelledNetwork } from "../network/labelled.js";
import { coloursOf } from "./colours.js";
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
  readonly key: string;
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

/** The labels in the order of the network's form. */
export function labelsText(labelled: LabelledNetwork): string {
  return JSON.stringify(formOf(labelled).order.map((index) => String(labelled.labels[index])));
}

export function hashNetwork(labelled: LabelledNetwork, method: HashMethod): string {
  const words = method === "c" ? coloursOf(labelled).toSorted() : formOf(labelled).words;
  const hash = sha256.create().update(utf8ToBytes(method)).update(new Uint8Array(words.buffer));
  if (method === "a") hash.update(utf8ToBytes(labelsText(labelled)));
  return bytesToHex(hash.digest());
}

export function cacheQuery(
  labelled: LabelledNetwork,
  hashMethod: HashMethod,
  settings: KeySettings,
): CacheQuery {
  const key = hashText(hashNetwork(labelled, hashMethod) + settingsText(settings));
  return { labelled, hashMethod, settings, key };
}
