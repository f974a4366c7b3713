/** The compact list of email addresses behaves exactly as a set of strings does. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { EmailList } from "../../src/config/email-list.ts";

/** Few letters, so that repeats, prefixes and shared slots are common. */
const word = fc.string({ unit: fc.constantFrom("a", "b", "@"), minLength: 1, maxLength: 4 });
const words = fc.array(word, { maxLength: 40 });

test("a list holds exactly its email addresses, once each and in the order written", () => {
  fc.assert(
    fc.property(words, words, (written, asked) => {
      const moved = new EmailList(Buffer.from(Uint8Array.from(EmailList.of(written).bytes).buffer));
      const distinct = [...new Set(written)];
      expect([[...moved], moved.length, moved.first(3)]).toEqual([distinct, distinct.length, distinct.slice(0, 3)]);
      for (const email of [...written, ...asked, ""]) expect(moved.has(email)).toBe(written.includes(email));
    }),
  );
});

test("lists are joined, intersected, subtracted and compared as sets in order", () => {
  fc.assert(
    fc.property(words, words, (one, other) => {
      const [a, b] = [EmailList.of(one), EmailList.of(other)];
      expect([...a.concat(b)]).toEqual([...new Set([...one, ...other])]);
      expect([...a.within(b)]).toEqual([...a].filter((email) => other.includes(email)));
      expect([...a.without(b)]).toEqual([...a].filter((email) => !other.includes(email)));
      expect(a.equals(b)).toBe([...a].join() === [...b].join());
      expect(a.equals(EmailList.of([...one, ...one]))).toBe(true);
    }),
  );
});

test("lists with the same letters in other email addresses differ", () => {
  const [one, other] = [EmailList.of(["a@b.co", "mc@d.e"]), EmailList.of(["a@b.com", "c@d.e"])];
  expect(one.equals(other)).toBe(false);
});

test("a letter whose low byte is that of an ASCII letter matches nothing", () => {
  expect(EmailList.of(["ada@example.com"]).has("\u0161da@example.com")).toBe(false);
  expect(() => EmailList.of(["\u0161da@example.com"])).toThrow("must be ASCII");
});
