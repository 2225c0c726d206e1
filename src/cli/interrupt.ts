import { EXIT_INTERRUPTED } from "./exit-status.js";

/** Runs `action` with a signal that the first Ctrl-C aborts. A second one ends the process. */
export async function interruptible<T>(action: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  function interrupt(): void {
    process.exitCode = EXIT_INTERRUPTED;
    controller.abort();
  }
  process.once("SIGINT", interrupt);
  try {
    return await action(controller.signal);
  } finally {
    process.off("SIGINT", interrupt);
  }
}
