import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  Worker,
} from "node:worker_threads";
import { IDLE_LIFETIME_MS, type Reply, type Request } from "./protocol.js";

const resting = new Map<PooledWorker, NodeJS.Timeout>();

/** A worker thread that never keeps the process alive, and is read without the event loop. */
export class PooledWorker {
  readonly #entry: string;
  readonly #worker: Worker;
  #port: MessagePort;
  /** The uncaught error that ended the thread, if the event loop has had a turn to report it. */
  error: Error | undefined;

  private constructor(entry: URL) {
    const { port1, port2 } = new MessageChannel();
    // A worker refuses this flag, and would inherit it from `node --input-type=module -e`.
    const inheritsBadFlag = process.execArgv.some((flag) => flag.startsWith("--input-type"));
    this.#entry = entry.href;
    this.#port = port1;
    this.#worker = new Worker(entry, {
      workerData: port2,
      transferList: [port2],
      ...(inheritsBadFlag && { execArgv: [] }),
    });
    this.#worker.on("error", (error: Error) => (this.error = error));
    this.#worker.unref();
  }

  /** A resting worker of that module, or a new one. */
  static take(entry: URL): PooledWorker {
    for (const [worker, timer] of resting) {
      if (worker.#entry !== entry.href) continue;
      clearTimeout(timer);
      resting.delete(worker);
      if (worker.isAlive()) return worker;
    }
    return new PooledWorker(entry);
  }

  post(request: Request): void {
    this.#port.postMessage(request);
  }

  receive(): Reply | undefined {
    return receiveMessageOnPort(this.#port)?.message as Reply | undefined;
  }

  /**
   * No exit event arrives while the caller blocks. But `receive` detaches a port whose other end
   * is gone, and a detached port cannot be transferred.
   */
  isAlive(): boolean {
    try {
      this.#port = structuredClone(this.#port, { transfer: [this.#port as never] });
      return true;
    } catch {
      return false;
    }
  }

  /** Returns the worker to the pool. */
  rest(): void {
    this.post({ kind: "release" });
    const timer = setTimeout(() => {
      resting.delete(this);
      this.end();
    }, IDLE_LIFETIME_MS);
    resting.set(this, timer.unref());
  }

  end(): void {
    this.#port.close();
    void this.#worker.terminate();
  }
}
