// Packs a configuration for another thread and unpacks it there, with long lists and large buffers in short steps.
import { deserialize, serialize } from "node:v8";
import { Duration } from "../../config/duration.ts";
import { EmailList } from "../../config/email-list.ts";
import { Secret } from "../../crypto/secret.ts";
import type { Steps } from "../slices.ts";

const ITEMS_PER_STEP = 20;
const BYTES_PER_STEP = 512 * 1024;

/** `postMessage` moves the buffers without copying them, and has little else to copy. */
export interface Parcel {
  root: unknown;
  buffers: ArrayBuffer[];
}

/** Stands for what is not plain data. It travels as the one entry of a Map, which nothing written can be taken for. */
type Tagged =
  | [tag: "secret" | "duration", text: string]
  | [tag: "bytes" | "emails", buffer: number]
  | [tag: "long list", buffers: number[]]
  | [tag: "map", entries: [unknown, unknown][]]
  | [tag: "listener", parts: { fields: object; json: string }];

type Keyed = Record<string, unknown>;

/** Throws on a value of a class that it does not know, which would arrive without its methods. */
export function* pack(root: unknown): Steps<Parcel> {
  const buffers: ArrayBuffer[] = [];
  const positions = new Map<Buffer, number>();
  const steps: (() => void)[] = [];
  const tagged = (...[tag, content]: Tagged): unknown => new Map([[tag, content]]);

  // The bytes are copied, because the sender goes on using its own.
  const packBytes = (bytes: Buffer): number => {
    const known = positions.get(bytes);
    if (known !== undefined) return known;
    const copy = new Uint8Array(bytes.length);
    for (let at = 0; at < bytes.length; at += BYTES_PER_STEP)
      steps.push(() => copy.set(bytes.subarray(at, at + BYTES_PER_STEP), at));
    positions.set(bytes, buffers.length);
    return buffers.push(copy.buffer) - 1;
  };

  const packLongList = (list: readonly unknown[]): number[] =>
    Array.from({ length: Math.ceil(list.length / ITEMS_PER_STEP) }, (_, part) => {
      const position = buffers.push(new ArrayBuffer(0)) - 1;
      steps.push(() => {
        const items = list.slice(part * ITEMS_PER_STEP, (part + 1) * ITEMS_PER_STEP);
        buffers[position] = new Uint8Array(serialize(items.map(packValue))).buffer;
      });
      return position;
    });

  const packValue = (value: unknown): unknown => {
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value))
      return value.length > ITEMS_PER_STEP ? tagged("long list", packLongList(value)) : value.map(packValue);
    if (value instanceof Secret) return tagged("secret", value.reveal());
    if (value instanceof Duration) return tagged("duration", String(value));
    if (value instanceof EmailList) return tagged("emails", packBytes(value.bytes));
    if (value instanceof Buffer) return tagged("bytes", packBytes(value));
    if (value instanceof Map)
      return tagged(
        "map",
        Array.from(value, ([key, item]): [unknown, unknown] => [key, packValue(item)]),
      );
    const prototype = Object.getPrototypeOf(value);
    if (prototype !== Object.prototype && prototype !== null)
      throw new TypeError(`A ${value.constructor.name} cannot be sent to another thread.`);
    const fields: Keyed = { ...value };
    for (const key of Object.keys(fields)) fields[key] = packValue(fields[key]);
    // A listener prints as it is written, through a method that is not enumerable.
    const { toJSON } = value as Keyed;
    return typeof toJSON === "function" ? tagged("listener", { fields, json: toJSON() }) : fields;
  };

  const packed = packValue(root);
  yield* runAll(steps);
  return { root: packed, buffers };
}

/** It uses the parcel up. */
export function* unpack({ root, buffers }: Parcel): Steps<unknown> {
  const steps: (() => void)[] = [];
  const bytesAt = (position: number): Buffer => Buffer.from(buffers[position] as ArrayBuffer);

  const unpackTagged = ([tag, content]: Tagged): unknown => {
    switch (tag) {
      case "secret":
        return new Secret(content);
      case "duration":
        return Duration.parse(content);
      case "bytes":
        return bytesAt(content);
      case "emails":
        return new EmailList(bytesAt(content));
      case "long list": {
        const items: unknown[] = [];
        for (const part of content) steps.push(() => items.push(...deserialize(bytesAt(part)).map(unpackValue)));
        return items;
      }
      case "map":
        return new Map(content.map(([key, item]) => [key, unpackValue(item)]));
      case "listener":
        return Object.defineProperty(unpackValue(content.fields), "toJSON", { value: () => content.json });
    }
  };

  const unpackValue = (value: unknown): unknown => {
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map(unpackValue);
    if (value instanceof Map) return unpackTagged(value.entries().next().value as Tagged);
    const fields = value as Keyed;
    for (const key of Object.keys(fields)) fields[key] = unpackValue(fields[key]);
    return fields;
  };

  const unpacked = unpackValue(root);
  yield* runAll(steps);
  return unpacked;
}

/** A step may add further steps to the list. */
function* runAll(steps: readonly (() => void)[]): Steps<void> {
  for (const step of steps) {
    step();
    yield;
  }
}
