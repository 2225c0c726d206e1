import { quote } from "../common/text.js";
import { headerSpan, invalidFile, type NpyHeader, parseHeader } from "./npy-header.js";
import { checkArrayBytes, type NpyArray, readNpy } from "./npy.js";
import { listZip, peekMember, readMember, type ZipMember } from "./zip.js";

/** The name that `numpy.savez` gives to an array passed by position. */
const POSITIONAL = /^arr_(0|[1-9]\d*)\.npy$/;
/** Covers the header of an array of a few axes, so that one look usually suffices. */
const FIRST_LOOK_BYTES = 128;

/** One array of an archive, whose shape can be checked before its data is inflated. */
export interface NpzEntry {
  /** Its key in numpy. */
  readonly name: string;
  readonly shape: readonly number[];
  /** Inflates and converts the data. */
  read(): NpyArray;
}

function headerOf(member: ZipMember): NpyHeader {
  const start = peekMember(member, FIRST_LOOK_BYTES);
  const [, end] = headerSpan(start, member.owner);
  const bytes = end <= start.length ? start : peekMember(member, end);
  return parseHeader(bytes, member.size, member.owner);
}

function inOperandOrder(members: ZipMember[], owner: string): ZipMember[] {
  if (!members.some(({ name }) => POSITIONAL.test(name))) return members;
  // numpy stores named arrays before positional ones, so a mixture has no obvious order.
  const byName = new Map(members.map((member) => [member.name, member]));
  return members.map((_, position) => {
    const member = byName.get(`arr_${position}.npy`);
    if (member) return member;
    const missing = quote(`arr_${position}`);
    throw invalidFile(owner, `numbers some of its ${members.length} arrays, but has no ${missing}`);
  });
}

/**
 * The arrays of a .npz archive: by number if they are named arr_0, arr_1 and so on, and otherwise
 * in the archive's order. Only their headers are read. `owner` starts each error's sentence.
 */
export function openNpz(bytes: Uint8Array, owner: string): NpzEntry[] {
  const members = inOperandOrder(listZip(bytes, owner), owner);
  const headers = members.map(headerOf);
  checkArrayBytes(headers, owner);
  return members.map((member, position) => ({
    name: member.name.replace(/\.npy$/, ""),
    shape: headers[position].shape,
    read: () => readNpy(readMember(member), member.owner),
  }));
}
