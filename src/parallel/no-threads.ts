import type { Threads } from "./crew.js";

/** For platforms without worker threads, where the calling thread does all the work. */
export const threads: Threads = {
  availableThreads: () => 0,
  hireCrew: () => undefined,
};
