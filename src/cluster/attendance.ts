import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Job, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { now } from "../common/deadline.js";
import { messageOf } from "../common/errors.js";
import { isRecord } from "../common/options.js";
import { quote } from "../common/text.js";
import { JobStore, PREFIX } from "./job-store.js";
import { type Announcement, BATCH, pack, type Reply, unpack, VERSION } from "./messages.js";
import { searchReceiver } from "./search-wire.js";
import { loadLibraries, type Server } from "./server.js";
import { sliceReceiver } from "./slice-wire.js";
import { TaskThreads } from "./task-threads.js";
import { demand, read, type Receiver } from "./wire.js";

/** A worker process, as each of its jobs sees it. */
export interface Host {
  readonly id: string;
  readonly server: Server;
  readonly client: Redis;
  readonly threads: number;
  log(line: string): void;
}

const BEAT_MS = 1000;
/** A batch that has outlived this many workers is taken to be what kills them. */
const MOST_RETRIES = 10;
const QUEUE_OPTIONS = {
  prefix: PREFIX,
  // A dead worker's batch goes back to the queue when its lock lapses.
  lockDuration: 4000,
  lockRenewTime: 1000,
  stalledInterval: 500,
  // BullMQ would fail the batch without a word to the coordinator; `MOST_RETRIES` does tell it.
  maxStalledCount: Number.MAX_SAFE_INTEGER,
  drainDelay: 1,
  runRetryDelay: 250,
};

function mismatch(version: string): string {
  const versions = `einpath ${quote(VERSION)}, but the caller runs ${quote(version)}`;
  return `The worker runs ${versions}. Install one version on both.`;
}

/** A worker's part in one job, from its announcement until its keys are gone. */
export class Attendance {
  readonly #host: Host;
  readonly #id: string;
  readonly #store: JobStore;
  readonly #leaving = new AbortController();
  /** When the job began, on this machine's clock. */
  #startedAt = Infinity;
  #status: { threads: number } | { refusal: string } = { threads: 0 };
  #work: { receiver: Receiver; threads: TaskThreads } | undefined;
  #queue: Worker | undefined;
  #queueClosed: Promise<void> | undefined;

  constructor(host: Host, id: string) {
    this.#host = host;
    this.#id = id;
    this.#store = new JobStore(host.client, id);
  }

  /** Serves the job, or says why not, until it ends or `leave` is called. */
  async attend({ version }: Announcement): Promise<void> {
    const { signal } = this.#leaving;
    if (version !== VERSION) this.#refuse(new Error(mismatch(version)));
    else
      this.#serve().catch((error: unknown) => {
        this.#refuse(error);
      });
    try {
      while (await this.#report()) {
        await sleep(BEAT_MS, undefined, { signal });
        await this.#store.align();
      }
    } catch (error) {
      if (!signal.aborted) this.#host.log(`Job ${this.#id}: ${this.#host.server.explain(error)}`);
    }
    this.leave();
    await this.#queueClosed;
    // Until it closed, BullMQ may have made keys that the coordinator had already deleted.
    await this.#store.align();
  }

  hear({ state, age }: Announcement): void {
    // The quickest announcement gives the best estimate.
    this.#startedAt = Math.min(this.#startedAt, now() - age);
    if (state === "running") return;
    if (state === "ended" || this.#work?.receiver.endsEarly === false) this.leave();
    else this.#work?.threads.abort();
  }

  leave(): void {
    this.#leaving.abort();
    this.#stopWork();
  }

  #stopWork(): void {
    this.#queueClosed ??= this.#queue?.close(true);
    this.#work?.threads.close();
  }

  #report(): Promise<boolean> {
    return this.#store.post({ worker: this.#host.id, ...this.#status });
  }

  #refuse(error: unknown): void {
    if (this.#leaving.signal.aborted) return;
    const refusal = this.#host.server.explain(error);
    this.#stopWork();
    this.#status = { refusal };
    this.#host.log(`Refused job ${this.#id}: ${refusal}`);
    this.#report().catch(() => undefined);
  }

  async #serve(): Promise<void> {
    const { client, threads: size } = this.#host;
    const { bullmq } = await loadLibraries();
    const job = unpack(await this.#store.download());
    const isContraction = isRecord(job) && job.kind === "contract";
    const receiver = isContraction ? sliceReceiver(job) : await searchReceiver(job);
    this.#leaving.signal.throwIfAborted();
    const threads = new TaskThreads(receiver.job, size);
    this.#work = { receiver, threads };
    await threads.serve(() => {
      const options = { ...QUEUE_OPTIONS, connection: client, concurrency: size };
      const answer = (batch: Job): Promise<void> => this.#answer(batch, receiver, threads);
      // Its errors are those of the connection, which the worker logs, and of lapsed locks.
      this.#queue = new bullmq.Worker(this.#id, answer, options).on("error", () => undefined);
      this.#status = { threads: size };
      this.#host.log(`Joined job ${this.#id}, a ${isContraction ? "contraction" : "search"}.`);
      this.#report().catch(() => undefined);
    });
  }

  /** The reply is in Redis before BullMQ counts the batch as done, so a death loses neither. */
  async #answer(batch: Job, receiver: Receiver, threads: TaskThreads): Promise<void> {
    this.#store.align().catch(() => undefined);
    const send = async (reply: Reply): Promise<void> => {
      const parts = pack(reply, "A result");
      const heading = { batch: String(batch.id), attempt: randomUUID(), parts: parts.length };
      for (const [part, data] of parts.entries())
        await this.#store.post({ ...heading, part }, data);
    };
    try {
      demand(batch.stalledCounter <= MOST_RETRIES, `${MOST_RETRIES} retries lost their workers`);
      demand(typeof batch.data === "string", "The task is not valid");
      const tasks = read(BATCH, unpack([Buffer.from(batch.data, "base64")]), "the task");
      const started = now();
      const results: unknown[] = [];
      for (const task of tasks) {
        const outcome = await threads.run(receiver.readTask(task, this.#startedAt));
        if ("error" in outcome) throw outcome.error;
        results.push(outcome.result);
      }
      await send({ results, ms: now() - started });
    } catch (error) {
      // A worker that cannot even say so must leave, for the coordinator to notice.
      await send({ error: messageOf(error) }).catch(async (cause: unknown) => {
        this.#refuse(cause);
        await this.#queueClosed;
      });
    }
  }
}
