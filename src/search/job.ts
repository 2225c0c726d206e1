import { messageOf } from "../common/errors.js";
import { quote } from "../common/text.js";
import type { LabelledNetwork } from "../network/labelled.js";
import type { Network } from "../network/network.js";
import type { CostModel } from "../objectives/cost-model.js";
import type { Runner } from "../parallel/crew.js";
import type { SizeLimit } from "../tree/sliced.js";
import type { HyperFunction } from "./methods.js";
import { Problem } from "../refine/problem.js";
import { runTrial, type TrialResult, type TrialTask } from "./trial.js";

/** What a worker is sent once for a whole search. */
export interface SearchJob {
  readonly network: Network;
  readonly model: CostModel;
  readonly limit: SizeLimit | undefined;
  /** The module URL of each user's finder, and the network as those finders see it. */
  readonly users?: { readonly modules: [string, string][]; readonly labelled: LabelledNetwork };
}

async function importFinder(name: string, url: string): Promise<HyperFunction> {
  try {
    const module = (await import(/* @vite-ignore */ url)) as { default?: unknown };
    if (typeof module.default === "function") return module.default as HyperFunction;
    throw new Error("its default export is not a function");
  } catch (cause) {
    throw new Error(`Cannot load method ${quote(name)}: ${messageOf(cause)}`, { cause });
  }
}

/** Prepares a worker for a search. */
export async function createTrialRunner(job: SearchJob): Promise<Runner<TrialTask, TrialResult>> {
  const finders = new Map<string, HyperFunction>();
  for (const [name, url] of job.users?.modules ?? [])
    finders.set(name, await importFinder(name, url));
  const workshop = {
    problem: new Problem(job.network, job.model, job.limit),
    users: job.users && { finders, labelled: job.users.labelled },
  };
  return (task, isAborted) => runTrial(workshop, task, isAborted);
}
