import type { Redis } from "ioredis";
import { type Heading, HEADING, MOST_PARTS, readJson } from "./messages.js";

/**
 * Gives every key of a job the expiry of its key "job", or deletes them all once that is gone.
 * BullMQ sets no expiry itself. ARGV: the prefix, "all" for every batch, and further batches.
 */
const ALIGN = `
local left = redis.call("PTTL", KEYS[1])
local names = {"replies", "wait", "active", "meta", "id", "marker", "events", "stalled"}
for at = 3, #ARGV do names[#names + 1] = ARGV[at] end
if left < 0 or ARGV[2] == "all" then
  for _, list in ipairs({"wait", "active"}) do
    for _, batch in ipairs(redis.call("LRANGE", ARGV[1] .. list, 0, -1)) do
      names[#names + 1] = batch
    end
  end
end
for _, name in ipairs(names) do
  local key = ARGV[1] .. name
  if left < 0 then redis.call("DEL", key, key .. ":lock") else redis.call("PEXPIRE", key, left) end
end
if left < 0 then redis.call("DEL", ARGV[1] .. "stalled-check") return 0 end
return 1`;

/** Adds to the stream of replies, unless the job has ended: a late reply must not leave a key. */
const POST = `
local left = redis.call("PTTL", KEYS[1])
if left < 0 then return 0 end
redis.call("XADD", KEYS[2], "*", "heading", ARGV[1], "data", ARGV[2])
redis.call("PEXPIRE", KEYS[2], left)
return 1`;

const ENTRIES_PER_READ = 64;
const READ_MS = 1000;

/** BullMQ's keys for the queue of a job begin with this and the job's id, and so do ours. */
export const PREFIX = "einpath";

/** The keys of one job: its data, its stream of replies, and those of its BullMQ queue. */
export class JobStore {
  readonly #client: Redis;
  readonly #prefix: string;
  readonly #job: string;
  readonly #replies: string;
  #lastRead = "0";

  constructor(client: Redis, id: string) {
    this.#client = client;
    this.#prefix = `${PREFIX}:${id}:`;
    this.#job = `${this.#prefix}job`;
    this.#replies = `${this.#prefix}replies`;
  }

  async upload(part: number, parts: number, data: Buffer, lifeMs: number): Promise<void> {
    const outcomes = await this.#client
      .multi()
      .hset(this.#job, "parts", parts, part, data)
      .pexpire(this.#job, lifeMs)
      .exec();
    for (const [error] of outcomes ?? []) if (error) throw error;
  }

  async download(): Promise<Buffer[]> {
    const count = Number(await this.#client.hget(this.#job, "parts"));
    const parts: Buffer[] = [];
    while (parts.length < Math.min(count, MOST_PARTS)) {
      const data = await this.#client.hgetBuffer(this.#job, String(parts.length));
      if (!data) break;
      parts.push(data);
    }
    if (count === 0 || parts.length !== count) throw new Error("The job's data is incomplete.");
    return parts;
  }

  /** Only the coordinator prolongs a job. False if it is gone. */
  async prolong(lifeMs: number): Promise<boolean> {
    await this.#client.pexpire(this.#job, lifeMs);
    return (await this.#client.eval(ALIGN, 1, this.#job, this.#prefix, "all")) === 1;
  }

  /** Gives an expiry to the keys that BullMQ has just made, or sweeps up after the job. */
  async align(batches: readonly string[] = []): Promise<void> {
    await this.#client.eval(ALIGN, 1, this.#job, this.#prefix, "", ...batches);
  }

  async remove(): Promise<void> {
    await Promise.all([this.#client.unlink(this.#job), this.align()]);
  }

  /** False if the job is gone. */
  async post(heading: Heading, data: Buffer | "" = ""): Promise<boolean> {
    const keys = [this.#job, this.#replies];
    return (await this.#client.eval(POST, 2, ...keys, JSON.stringify(heading), data)) === 1;
  }

  /** Waits on `reader` for entries. They are deleted only once read, so no outage loses any. */
  async read(reader: Redis): Promise<[Heading, Buffer][]> {
    const streams = await reader.xreadBuffer(
      "COUNT",
      ENTRIES_PER_READ,
      "BLOCK",
      READ_MS,
      "STREAMS",
      this.#replies,
      this.#lastRead,
    );
    const entries = streams?.[0][1] ?? [];
    if (entries.length === 0) return [];
    const ids = entries.map(([id]) => id.toString());
    this.#lastRead = ids[ids.length - 1];
    this.#client.xdel(this.#replies, ...ids).catch(() => undefined);
    return entries.flatMap(([, fields]): [Heading, Buffer][] => {
      const heading = fields.length === 4 ? readJson(HEADING, fields[1].toString()) : undefined;
      return heading ? [[heading, fields[3]]] : [];
    });
  }
}
