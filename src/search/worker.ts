// The module that worker threads run.
import type { SliceJob } from "../contract/slice-job.js";
import type { Runner } from "../parallel/crew.js";
import { serve } from "../parallel/node-serve.js";
import type { RefineJob } from "../refine/tasks.js";
import type { SearchJob } from "./job.js";

type Job = SliceJob | RefineJob | (SearchJob & { readonly kind?: undefined });

/** Each kind of job loads only its own modules. */
async function createRunner(job: Job): Promise<Runner<never, unknown>> {
  switch (job.kind) {
    case "contract":
      return (await import("../contract/slice-job.js")).createSliceRunner(job);
    case "refine":
      return (await import("../refine/tasks.js")).createRefineRunner(job);
    default:
      return (await import("./job.js")).createTrialRunner(job);
  }
}

serve(createRunner);
