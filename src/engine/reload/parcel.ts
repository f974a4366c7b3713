// Packs a configuration for another thread and unpacks it there, both in steps that are short whatever its size.
import { deserialize, serialize } from "node:v8";
import { Duration } from "../../config/duration.ts";
import { EmailList } from "../../config/email-list.ts";
import { Secret } from "../../crypto/secret.ts";
import type { Steps } from "../slices.ts";

const ITEMS_PER_STEP = 20;
const BYTES_PER_STEP = 512 * 1024;

/** `postMessage` moves the buffers without copying them, and has little else to copy. */
export interface Parcel {
  root: Packed;
  buffers: ArrayBuffer[];
}

/** Every object becomes a tagged array, so no key that an operator writes can be taken for a tag. */
type Packed =
  | string
  | number
  | boolean
  | null
  | undefined
  | [tag: "secret" | "duration", text: string]
  | [tag: "bytes" | "emails", buffer: number]
  | [tag: "list", items: Packed[]]
  | [tag: "long list", buffers: number[]]
  | [tag: "map", entries: Packed]
  | [tag: "object", keys: string[], values: Packed, json: string | undefined];

/** Throws on a value of a class that it does not know, which would arrive without its methods. */
export function* pack(root: unknown): Steps<Parcel> {
  const buffers: ArrayBuffer[] = [];
  const positions = new Map<Uint8Array, number>();

  // The bytes are copied, because the sender goes on using its own.
  function* packBytes(bytes: Uint8Array): Steps<number> {
    const known = positions.get(bytes);
    if (known !== undefined) return known;
    const copy = new Uint8Array(bytes.length);
    for (let at = 0; at < bytes.length; at += BYTES_PER_STEP) {
      copy.set(bytes.subarray(at, at + BYTES_PER_STEP), at);
      yield;
    }
    positions.set(bytes, buffers.length);
    return buffers.push(copy.buffer) - 1;
  }

  function* packList(list: readonly unknown[]): Steps<Packed> {
    if (list.length <= ITEMS_PER_STEP) {
      const items: Packed[] = [];
      for (const item of list) items.push(isPrimitive(item) ? item : yield* packValue(item));
      return ["list", items];
    }
    const parts: number[] = [];
    for (let at = 0; at < list.length; at += ITEMS_PER_STEP)
      parts.push(yield* packBytes(serialize(yield* packList(list.slice(at, at + ITEMS_PER_STEP)))));
    return ["long list", parts];
  }

  function* packValue(value: unknown): Steps<Packed> {
    if (isPrimitive(value)) return value;
    if (Array.isArray(value)) return yield* packList(value);
    if (value instanceof Secret) return ["secret", value.reveal()];
    if (value instanceof Duration) return ["duration", String(value)];
    if (value instanceof EmailList) return ["emails", yield* packBytes(value.bytes)];
    if (value instanceof Buffer) return ["bytes", yield* packBytes(value)];
    if (value instanceof Map) return ["map", yield* packList([...value])];
    if (![Object.prototype, null].includes(Object.getPrototypeOf(value)))
      throw new TypeError(`A ${(value as object).constructor.name} cannot be sent to another thread.`);
    // A listener prints as it is written, through a method that is not enumerable.
    const { toJSON } = value as { toJSON?: unknown };
    const json = typeof toJSON === "function" ? String(toJSON()) : undefined;
    return ["object", Object.keys(value as object), yield* packList(Object.values(value as object)), json];
  }

  return { root: yield* packValue(root), buffers };
}

export function* unpack({ root, buffers }: Parcel): Steps<unknown> {
  const bytesAt = (position: number): Buffer => Buffer.from(buffers[position] as ArrayBuffer);

  function* unpackValue(packed: Packed): Steps<unknown> {
    if (!Array.isArray(packed)) return packed;
    switch (packed[0]) {
      case "secret":
        return new Secret(packed[1]);
      case "duration":
        return Duration.parse(packed[1]);
      case "bytes":
        return bytesAt(packed[1]);
      case "emails":
        return new EmailList(bytesAt(packed[1]));
      case "list": {
        const items: unknown[] = [];
        for (const item of packed[1]) items.push(Array.isArray(item) ? yield* unpackValue(item) : item);
        return items;
      }
      case "long list": {
        const items: unknown[] = [];
        for (const part of packed[1]) {
          items.push(...((yield* unpackValue(deserialize(bytesAt(part)))) as unknown[]));
          yield;
        }
        return items;
      }
      case "map":
        return new Map((yield* unpackValue(packed[1])) as [unknown, unknown][]);
      case "object": {
        const [, keys, packedValues, json] = packed;
        const values = (yield* unpackValue(packedValues)) as unknown[];
        const object = Object.fromEntries(keys.map((key, at) => [key, values[at]]));
        return json === undefined ? object : Object.defineProperty(object, "toJSON", { value: () => json });
      }
    }
  }

  return yield* unpackValue(root);
}

function isPrimitive(value: unknown): value is string | number | boolean | null | undefined {
  return value === null || (typeof value !== "object" && typeof value !== "function");
}
