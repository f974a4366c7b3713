// Holds a list of email addresses in one buffer, which costs the garbage collector nothing and can move between threads.
import { randomInt } from "node:crypto";

/** The buffer starts with the number of email addresses, the number of slots and the seed of the hash. */
const HEADER_WORDS = 3;
const WORD = Uint32Array.BYTES_PER_ELEMENT;
const FNV_PRIME = 0x01000193;

/** Distinct email addresses in the order written. A hash only says where to look: a match compares every byte. */
export class EmailList implements Iterable<string> {
  static #empty: EmailList | undefined;

  /** A getter, because TypeScript emits a static field that names its class by an alias which is not yet assigned. */
  static get EMPTY(): EmailList {
    EmailList.#empty ??= EmailList.#build(Buffer.alloc(0), []);
    return EmailList.#empty;
  }

  /** The whole list. `new EmailList(bytes)` gives it back. */
  readonly bytes: Buffer;
  readonly length: number;
  /** The email addresses, one after another. */
  readonly #text: Buffer;
  /** Where each starts in the text, and then where the last one ends. */
  readonly #starts: Uint32Array;
  /** A hash table with linear probing, at most half full. A slot holds a position in the list plus one, or zero. */
  readonly #slots: Uint32Array;
  readonly #seed: number;

  constructor(bytes: Buffer) {
    const words = new Uint32Array(bytes.buffer, bytes.byteOffset, Math.floor(bytes.length / WORD));
    const [length = 0, slotCount = 0, seed = 0] = words;
    const slotsEnd = HEADER_WORDS + slotCount;
    this.bytes = bytes;
    this.length = length;
    this.#seed = seed;
    this.#slots = words.subarray(HEADER_WORDS, slotsEnd);
    this.#starts = words.subarray(slotsEnd, slotsEnd + length + 1);
    this.#text = bytes.subarray((slotsEnd + length + 1) * WORD);
  }

  /** Takes what `parseEmail` returns, which is ASCII. Of equal email addresses, the first is kept. */
  static of(emails: readonly string[]): EmailList {
    if (emails.length === 0) return EmailList.EMPTY;
    const joined = emails.join("");
    const text = Buffer.from(joined);
    if (text.length !== joined.length) throw new TypeError("An email address in a list must be ASCII.");
    return EmailList.#build(
      text,
      emails.map((email) => email.length),
    );
  }

  has(email: string): boolean {
    if (this.length === 0) return false;
    const text = Buffer.from(email);
    return this.#holds(text, 0, text.length);
  }

  concat(other: EmailList): EmailList {
    if (this.length === 0 || other.length === 0) return this.length === 0 ? other : this;
    const lengths = [this, other].map((list) => Array.from({ length: list.length }, (_, at) => list.#lengthAt(at)));
    return EmailList.#build(Buffer.concat([this.#text, other.#text]), ([] as number[]).concat(...lengths));
  }

  /** The email addresses that `other` does not hold. */
  without(other: EmailList): EmailList {
    return this.#select((start, end) => !other.#holds(this.#text, start, end));
  }

  /** The email addresses that `other` holds too. */
  within(other: EmailList): EmailList {
    return this.#select((start, end) => other.#holds(this.#text, start, end));
  }

  /** The first `count` email addresses, or all if there are fewer. */
  first(count: number): string[] {
    return Array.from({ length: Math.min(count, this.length) }, (_, at) => this.#at(at));
  }

  some(test: (email: string) => boolean): boolean {
    for (const email of this) if (test(email)) return true;
    return false;
  }

  *[Symbol.iterator](): Generator<string> {
    for (let at = 0; at < this.length; at++) yield this.#at(at);
  }

  /** Whether both hold the same email addresses in the same order. */
  equals(other: EmailList): boolean {
    const startsAndText = (list: EmailList): Buffer => list.bytes.subarray((HEADER_WORDS + list.#slots.length) * WORD);
    return this.length === other.length && startsAndText(this).equals(startsAndText(other));
  }

  toJSON(): string[] {
    return [...this];
  }

  #at(at: number): string {
    return this.#text.toString("latin1", this.#starts[at], this.#starts[at + 1]);
  }

  #lengthAt(at: number): number {
    return (this.#starts[at + 1] as number) - (this.#starts[at] as number);
  }

  #holds(text: Buffer, start: number, end: number): boolean {
    return this.#slots[slotFor(this.#text, this.#starts, this.#slots, this.#seed, text, start, end)] !== 0;
  }

  #select(isKept: (start: number, end: number) => boolean): EmailList {
    const own = this.#text;
    const text = Buffer.allocUnsafeSlow(own.length);
    const lengths: number[] = [];
    let size = 0;
    for (let at = 0; at < this.length; at++) {
      const start = this.#starts[at] as number;
      const end = this.#starts[at + 1] as number;
      if (!isKept(start, end)) continue;
      for (let from = start; from < end; from++) text[size++] = own[from] as number;
      lengths.push(end - start);
    }
    return lengths.length === this.length ? this : EmailList.#build(text, lengths);
  }

  /** `text` holds email addresses of the given lengths, one after another. Repeats are removed from it in place. */
  static #build(text: Buffer, lengths: readonly number[]): EmailList {
    // The seed is random so that nobody can choose email addresses that all want one slot.
    const seed = randomInt(2 ** 32);
    const slots = new Uint32Array(2 * lengths.length + 1);
    const starts = new Uint32Array(lengths.length + 1);
    let count = 0;
    let from = 0;
    let size = 0;
    for (const length of lengths) {
      const slot = slotFor(text, starts, slots, seed, text, from, from + length);
      if (slots[slot] === 0) {
        if (size < from) text.copyWithin(size, from, from + length);
        size += length;
        slots[slot] = ++count;
        starts[count] = size;
      }
      from += length;
    }
    const words = HEADER_WORDS + slots.length + count + 1;
    const bytes = Buffer.allocUnsafeSlow(words * WORD + size);
    const head = new Uint32Array(bytes.buffer, 0, words);
    head.set([count, slots.length, seed]);
    head.set(slots, HEADER_WORDS);
    head.set(starts.subarray(0, count + 1), HEADER_WORDS + slots.length);
    text.copy(bytes, words * WORD, 0, size);
    return new EmailList(bytes);
  }
}

/** The slot that holds the bytes of `wanted` from `start` to `end`, or else the empty one where they would go. */
function slotFor(
  text: Buffer,
  starts: Uint32Array,
  slots: Uint32Array,
  seed: number,
  wanted: Buffer,
  start: number,
  end: number,
): number {
  let hash = seed | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (wanted[at] as number), FNV_PRIME);
  for (let slot = ((hash ^ (hash >>> 15)) & 0x7fffffff) % slots.length; ; slot = (slot + 1) % slots.length) {
    const entry = slots[slot] as number;
    if (entry === 0) return slot;
    let own = starts[entry - 1] as number;
    if ((starts[entry] as number) - own !== end - start) continue;
    let at = start;
    while (at < end && text[own++] === wanted[at]) at++;
    if (at === end) return slot;
  }
}
