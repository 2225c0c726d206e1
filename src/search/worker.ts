// The module that worker threads run.
import { serve } from "../parallel/node-serve.js";
import { createTrialRunner } from "./job.js";

serve(createTrialRunner);
