import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Queue } from "bullmq";
import type { Redis } from "ioredis";
import { now } from "../common/deadline.js";
import { EinpathError } from "../common/errors.js";
import { printable } from "../common/text.js";
import type { SliceJob } from "../contract/slice-job.js";
import type { Outcome } from "../parallel/crew.js";
import type { RemoteCrew } from "../parallel/executor.js";
import type { SearchJob } from "../search/job.js";
import { Batches } from "./batches.js";
import { JobStore, PREFIX } from "./job-store.js";
import { type Announcement, type Heading, pack, VERSION } from "./messages.js";
import { searchSender } from "./search-wire.js";
import { loadLibraries, type Server } from "./server.js";
import { sliceSender } from "./slice-wire.js";
import type { Sender } from "./wire.js";

/** In seconds. */
export interface Timeouts {
  readonly startTimeout: number;
  readonly outageTimeout: number;
}

const BEAT_MS = 500;
/** A worker that is silent for this long no longer counts towards the length of the queue. */
const ABSENCE_MS = 5000;
/** How much longer than `outageTimeout` the keys of a killed coordinator stay. */
const SPARE_LIFE_MS = 3000;
/** If Redis is away for longer than this at the end, the keys are left to expire. */
const CLOSE_MS = 500;

/** The coordinator of one job: it announces the job, queues its tasks and hears their results. */
export class RedisCrew<Task, Result> implements RemoteCrew<Task, Result> {
  state: RemoteCrew<Task, Result>["state"] = "starting";
  failure: unknown;
  readonly #server: Server;
  readonly #timeouts: Timeouts;
  readonly #id = randomUUID();
  readonly #startedAt = now();
  readonly #closing = new AbortController();
  readonly #workers = new Map<string, { threads: number; heardAt: number }>();
  readonly #refusals = new Set<string>();
  readonly #connections: Redis[] = [];
  #link: { client: Redis; store: JobStore; queue: Queue } | undefined;
  #batches: Batches<Task, Result> | undefined;
  #adding: Promise<unknown> = Promise.resolve();
  #phase: Announcement["state"] = "running";
  #threads = 0;
  #silentMs = 0;
  #checkedAt = now();
  #wasServed = false;
  #hasWarned = false;
  #wake: (() => void) | undefined;

  constructor(server: Server, job: unknown, timeouts: Timeouts) {
    this.#server = server;
    this.#timeouts = timeouts;
    this.#watch(this.#run(job as SliceJob | SearchJob));
  }

  get idle(): number {
    return this.state === "ready" ? (this.#batches?.room(Math.max(1, this.#threads)) ?? 0) : 0;
  }

  submit(task: Task): void {
    this.#batches?.add(task);
  }

  collect(): [Task, Outcome<Result>][] {
    this.#checkSilence();
    return this.#batches?.collect() ?? [];
  }

  async wait(ms: number): Promise<void> {
    const sealed = this.#batches?.seal() ?? [];
    if (sealed.length > 0) {
      this.#adding = Promise.all([this.#adding, this.#enqueue(sealed)]).then(() => undefined);
      this.#watch(this.#adding);
    }
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.#wake = resolve), ms)));
    clearTimeout(timer);
  }

  abort(): void {
    if (this.#phase !== "running") return;
    this.#phase = "aborted";
    this.#watch(this.#announce());
  }

  async close(): Promise<void> {
    this.#phase = "ended";
    this.#closing.abort();
    const link = this.#link;
    const tidy = async (): Promise<void> => {
      await this.#adding.catch(() => undefined);
      await Promise.all([link?.store.remove(), this.#announce(), link?.queue.close()]);
    };
    await Promise.race([tidy().catch(() => undefined), sleep(CLOSE_MS, undefined, { ref: false })]);
    for (const connection of this.#connections) connection.disconnect();
  }

  async #run(job: SliceJob | SearchJob): Promise<void> {
    const { signal } = this.#closing;
    const sender = "kind" in job ? sliceSender(job) : await searchSender(job);
    this.#batches = new Batches(sender as unknown as Sender<Task, Result>, this.#startedAt);
    const { bullmq } = await loadLibraries();
    const client = await this.#connect();
    const reader = await this.#connect();
    const store = new JobStore(client, this.#id);
    const options = { connection: client, prefix: PREFIX, skipMetasUpdate: true };
    const queue = new bullmq.Queue(this.#id, options).on("error", () => undefined);
    this.#link = { client, store, queue };

    const lifeMs = Math.ceil(this.#timeouts.outageTimeout * 1000) + SPARE_LIFE_MS;
    await this.#upload(store, pack(sender.job, "The job"), lifeMs);
    this.#watch(this.#listen(store, reader));
    for (;;) {
      signal.throwIfAborted();
      await this.#announce();
      await sleep(BEAT_MS, undefined, { signal });
      if (!(await store.prolong(lifeMs))) throw new Error("it has lost the job's keys");
      this.#countThreads();
    }
  }

  async #connect(): Promise<Redis> {
    const { signal } = this.#closing;
    const connection = await this.#server.connect(signal);
    this.#connections.push(connection);
    if (signal.aborted) connection.disconnect();
    signal.throwIfAborted();
    return connection;
  }

  async #upload(store: JobStore, parts: readonly Buffer[], lifeMs: number): Promise<void> {
    for (const [part, data] of parts.entries()) {
      this.#closing.signal.throwIfAborted();
      await store.upload(part, parts.length, data, lifeMs);
      this.#silentMs = 0;
    }
  }

  async #announce(): Promise<void> {
    const age = now() - this.#startedAt;
    const news: Announcement = { job: this.#id, version: VERSION, state: this.#phase, age };
    await this.#link?.client.publish(this.#server.channel, JSON.stringify(news));
  }

  async #enqueue(sealed: readonly [string, string][]): Promise<void> {
    const once = { removeOnComplete: true, removeOnFail: true };
    await this.#link?.queue.addBulk(
      sealed.map(([jobId, data]) => ({ name: "batch", data, opts: { ...once, jobId } })),
    );
    await this.#link?.store.align(sealed.map(([id]) => id));
  }

  async #listen(store: JobStore, reader: Redis): Promise<void> {
    while (!this.#closing.signal.aborted) {
      for (const [heading, data] of await store.read(reader)) this.#hear(heading, data);
      this.#wake?.();
    }
  }

  #hear(heading: Heading, data: Buffer): void {
    if ("refusal" in heading) {
      if (this.#refusals.size < 3) this.#refusals.add(printable(heading.refusal));
      if (this.#workers.delete(heading.worker)) this.#countThreads();
      // One that refuses after reading the job has not started it.
      const isUnserved = !this.#wasServed && this.#workers.size === 0;
      if (isUnserved && this.state === "ready") this.state = "starting";
      if (this.#threads > 0 && !this.#hasWarned) {
        this.#hasWarned = true;
        console.warn(`einpath: A worker refused the job: ${printable(heading.refusal)}`);
      }
      return;
    }
    if ("batch" in heading) this.#batches?.receive(heading, data);
    else {
      const before = this.#workers.get(heading.worker)?.threads ?? 0;
      this.#workers.set(heading.worker, { threads: heading.threads, heardAt: now() });
      this.#threads += heading.threads - before;
      this.#wasServed ||= heading.threads > 0;
      if (this.state === "starting") this.state = "ready";
    }
    this.#silentMs = 0;
  }

  #countThreads(): void {
    this.#threads = 0;
    for (const [id, { threads, heardAt }] of this.#workers) {
      if (now() - heardAt > ABSENCE_MS) this.#workers.delete(id);
      else this.#threads += threads;
    }
  }

  #checkSilence(): void {
    // While the caller's own code held up the event loop, no worker could be heard.
    this.#silentMs += Math.min(now() - this.#checkedAt, BEAT_MS);
    this.#checkedAt = now();
    const { startTimeout, outageTimeout } = this.#timeouts;
    const seconds = this.state === "starting" ? startTimeout : outageTimeout;
    if (this.#silentMs < seconds * 1000) return;
    let advice = 'Start one with "einpath worker --redis URL".';
    if (this.#refusals.size > 0) advice = `Workers refused it: ${[...this.#refusals].join(" ")}`;
    if (this.#link?.client.status !== "ready") advice = "There is no connection to the server.";
    const fault = `No worker on Redis at ${this.#server.name} has served the job for ${seconds} s.`;
    this.#fail(new EinpathError("WORKER_FAILED", `${fault} ${advice}`));
  }

  /** Lets `activity` run in the background, and fails the job if it does. */
  #watch(activity: Promise<unknown>): void {
    activity.catch((error: unknown) => {
      const message = `Redis at ${this.#server.name} failed: ${this.#server.explain(error)}`;
      this.#fail(
        error instanceof EinpathError ? error : new EinpathError("WORKER_FAILED", message),
      );
    });
  }

  #fail(error: EinpathError): void {
    this.state = "failed";
    this.failure ??= error;
    this.#wake?.();
  }
}
