import { EinpathError, type ErrorCode, messageOf } from "../../common/errors.js";

/** Rises only with a change that would break a client. docs/python.md describes the protocol. */
export const PROTOCOL_VERSION = 1;
export const MAX_LINE_BYTES = 2 ** 28;
/** The methods that search. "cancel" is the only other. */
export const SEARCH_METHODS = ["search", "path"] as const;

export type RequestId = string | number;

export interface Task {
  readonly method: (typeof SEARCH_METHODS)[number];
  readonly params: unknown;
}

export type Answer =
  | { readonly result: unknown }
  | { readonly error: { readonly code: ErrorCode | "INTERNAL"; readonly message: string } };

/** What the searching thread posts: any number of these, and then an `Answer`. */
export interface BarUpdate {
  readonly fraction: number;
  readonly status: string;
}

export function failure(error: unknown): Answer {
  if (error instanceof EinpathError) return { error: { code: error.code, message: error.message } };
  // Anything else is a bug, and its stack belongs in the report.
  const stack = error instanceof Error ? error.stack : undefined;
  return { error: { code: "INTERNAL", message: stack ?? messageOf(error) } };
}
