import { Redis } from "ioredis";
import type { Secret } from "../../crypto/secret.ts";
import { type Clock, describeError, type Logger } from "../../http/runtime.ts";
import { StoreFault } from "../fault.ts";
import type { Shelf } from "./shelf.ts";

const NAMESPACE = "foyer:";
const TIMEOUT_MS = 1000;
const RECONNECT_MS = 250;

/** Entries expire by Foyer's clock, as on every shelf; Redis's own expiry clears them away. */
const PRELUDE = `
local key, now, life = KEYS[1], tonumber(ARGV[1]), ARGV[2]
local value, ends = unpack(redis.call('HMGET', key, 'value', 'ends'))
local live = ends and tonumber(ends) > now
local function put(text)
  ends = now + life
  redis.call('HSET', key, 'value', text, 'hits', 0, 'ends', string.format('%.0f', ends))
  redis.call('PEXPIRE', key, life)
end
`;

const SCRIPTS = {
  add: `${PRELUDE} if live then return 0 end put(ARGV[3]) return 1`,
  get: `${PRELUDE} return live and value`,
  take: `${PRELUDE} redis.call('DEL', key) return live and value`,
  hit: `${PRELUDE} if not live then put('') end return { redis.call('HINCRBY', key, 'hits', 1), ends - now }`,
};

/** While Redis is away every call fails at once, and none is kept to be sent later. */
export class RedisShelf implements Shelf {
  readonly #redis: Redis;
  readonly #clock: Clock;
  /** Why there is no connection. */
  #outage: Error | undefined;

  private constructor(url: Secret, clock: Clock, log: Logger) {
    this.#clock = clock;
    this.#redis = new Redis(url.reveal(), {
      lazyConnect: true,
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: 2 * TIMEOUT_MS,
      socketTimeout: TIMEOUT_MS,
      disconnectTimeout: 0,
      retryStrategy: () => RECONNECT_MS,
      // After a failover the connection may lead to what is now a replica.
      reconnectOnError: ({ message }) => message.startsWith("READONLY"),
    });
    this.#redis.on("error", (error: Error) => {
      if (!this.#outage) log.error({ error: describeError(error) }, "could not reach Redis");
      this.#outage = error;
    });
    this.#redis.on("ready", () => {
      if (this.#outage) log.info({}, "can reach Redis again");
      this.#outage = undefined;
    });
  }

  /** Waits for the first attempt to connect, and does not mind if it fails. */
  static async open(url: Secret, clock: Clock, log: Logger): Promise<RedisShelf> {
    const shelf = new RedisShelf(url, clock, log);
    await shelf.#redis.connect().catch(() => {});
    return shelf;
  }

  async add(key: string, value: string, lifeMs: number): Promise<boolean> {
    return (await this.#run("add", key, lifeMs, value)) === 1;
  }

  async get(key: string): Promise<string | undefined> {
    return ((await this.#run("get", key)) as string | null) ?? undefined;
  }

  async take(key: string): Promise<string | undefined> {
    return ((await this.#run("take", key)) as string | null) ?? undefined;
  }

  async hit(key: string, windowMs: number): Promise<{ hits: number; resetsInMs: number }> {
    const [hits, resetsInMs] = (await this.#run("hit", key, windowMs)) as [number, number];
    return { hits, resetsInMs };
  }

  async dropAll(prefix: string): Promise<void> {
    const match = `${NAMESPACE}${prefix.replace(/[\\*?[\]]/g, "\\$&")}*`;
    let cursor = "0";
    do {
      const [next, keys] = await this.#guarded(this.#redis.scan(cursor, "MATCH", match, "COUNT", 1000));
      if (keys.length > 0) await this.#guarded(this.#redis.del(keys));
      cursor = next;
    } while (cursor !== "0");
  }

  close(): void {
    this.#redis.disconnect();
  }

  #run(script: keyof typeof SCRIPTS, key: string, lifeMs = 0, value = ""): Promise<unknown> {
    return this.#guarded(
      this.#redis.eval(SCRIPTS[script], 1, NAMESPACE + key, this.#clock(), Math.ceil(lifeMs), value),
    );
  }

  #guarded<T>(command: Promise<T>): Promise<T> {
    return command.catch((error: unknown) => Promise.reject(new StoreFault(this.#outage ?? error)));
  }
}
