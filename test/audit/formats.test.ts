import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { csv, jsonArray, jsonLines, jsonWith, printable } from "../../src/audit/formats.ts";
import { joined } from "../console/support.ts";

const text = fc.string({ unit: fc.constantFrom(..."=+-@＝;,\"' \t\r\na1\\\u001b\u009b\u202e\u2028é") });

async function* batchesOf(...batches) {
  yield* batches;
}

test("no CSV cell starts a formula, whether commas or semicolons are taken to separate", async () => {
  await fc.assert(
    fc.asyncProperty(text, text, async (a, b) => {
      const written = await joined(csv(["a", "b"], batchesOf([{ a, b }])));
      const [, row, ...more] = parse(written);
      expect(more).toEqual([]);
      expect(row.map((cell) => cell.replaceAll("'", ""))).toEqual(
        [a, b].map((cell) => printable(cell).replaceAll("'", "")),
      );
      for (const cell of [...row, ...written.split(/;|\r\n/)]) expect(cell).not.toMatch(/^[\s"]*[=+\-@＝]/);
    }),
  );
});

test("plain CSV cells are left as they are", async () => {
  const written = await joined(
    csv(["a", "b", "c", "d"], batchesOf([{ a: "a-b@example.com", b: 2, c: null, d: { e: 1 } }])),
  );
  expect(written).toBe('a,b,c,d\r\na-b@example.com,2,,"{""e"":1}"\r\n');
});

test("JSON keeps every value, and holds nothing that a terminal would act on", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.array(fc.record({ text }), { minLength: 1, maxLength: 3 }), { maxLength: 3 }),
      text,
      async (batches, head) => {
        const items = batches.flat().map((item) => ({ ...item }));
        const lines = await joined(jsonLines(batchesOf(...batches)));
        const array = await joined(jsonArray(batchesOf(...batches)));
        const document = await joined(jsonWith({ head }, "items", batchesOf(...batches)));
        expect(
          lines
            .split("\n")
            .slice(0, -1)
            .map((line) => JSON.parse(line)),
        ).toEqual(items);
        expect([JSON.parse(array), JSON.parse(document)]).toEqual([items, { head, items }]);
        expect((lines + array + document).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e\u2028]/u);
      },
    ),
  );
});
