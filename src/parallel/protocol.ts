/** The slots of a job's shared signals. */
export const SIGNAL = { news: 0, aborted: 1, count: 2 } as const;

/** From the calling thread to a worker. */
export type Request =
  | {
      readonly kind: "job";
      readonly id: number;
      readonly job: unknown;
      readonly signals: Int32Array;
    }
  | { readonly kind: "task"; readonly task: unknown }
  | { readonly kind: "release" };

/** From a worker. `id` names the job, since a worker may be released before it has replied. */
export type Reply =
  | { readonly kind: "ready"; readonly id: number }
  | { readonly kind: "result"; readonly id: number; readonly result: unknown }
  | { readonly kind: "error"; readonly id: number; readonly message: string };
