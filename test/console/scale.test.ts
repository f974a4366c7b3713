import { CompiledQuery } from "kysely";
import { beforeAll, expect, test, vi } from "vitest";
import { AUDIT_FORMATS, wholeTrail } from "../../src/audit/export.ts";
import { linkOn } from "../support/agent.ts";
import { addCrowd } from "./crowd.ts";
import { joined, startConsole } from "./support.ts";

let foyer;

beforeAll(async () => {
  foyer = await startConsole();
  await addCrowd(foyer.core, 230, 3000);
});

/** The queries of the big tables that `work` causes. */
async function queriesOf(work) {
  const spy = vi.spyOn(foyer.core.store.db.getExecutor(), "executeQuery");
  await work();
  const queries = spy.mock.calls.map(([query]) => query);
  spy.mockRestore();
  return queries.filter(({ sql }) => /^select .* from "(audit|users|identities|sessions|tokens)"/.test(sql));
}

test.each([
  ["/people", "users_created_at_id"],
  ["/sessions", "sessions_created_at_id"],
  ["/tokens", "tokens_created_at_id"],
  ["/audit", "audit_at_id"],
  ["/audit?since=10d&until=1d", "audit_at_id"],
  ["/audit?outcome=refused", "audit_outcome_at_id"],
  ["/audit?outcome=ok&event=sign_in", "audit_event_"],
  ["/audit?outcome=refused&app=app&reason=forbidden", "audit_reason"],
  ["/audit?outcome=ok&user=person7@example.com", "audit_subject"],
  ["/audit?address=192.0.2.7", "audit_address"],
  ["/audit?request=r7", "audit_request_id"],
  ["?", "COVERING INDEX audit_event_"],
])("%s is read through %s, and sorts no table", async (path, index) => {
  const queries = await queriesOf(async () => {
    const first = await foyer.root.get(`/_foyer/admin${path}`);
    if (first.text.includes(">Older<")) await foyer.root.click(first, "Older");
  });
  const steps = [];
  for (const { sql, parameters } of queries) {
    const { rows } = await foyer.core.store.db.executeQuery(CompiledQuery.raw(`explain query plan ${sql}`, parameters));
    if (sql.includes(" limit "))
      expect(rows.map(({ detail }) => detail).join(), sql).not.toMatch(/TEMP B-TREE|SCAN \w+(,|$)/);
    steps.push(...rows.map(({ detail }) => detail));
  }
  expect(steps.join()).toContain(index);
});

test.each(["people", "sessions", "tokens"])("the pages of %s show everyone once", async (list) => {
  const seen = [];
  for (let url = `/_foyer/admin/${list}`; url; ) {
    const page = await foyer.root.get(url);
    const emails = page.text.match(/<bdi>person\d+@/g);
    expect(emails.length).toBeLessThanOrEqual(50);
    seen.push(...emails);
    url = page.text.includes(">Older<") && linkOn(page, "Older");
  }
  expect([seen.length, new Set(seen).size]).toEqual([230, 230]);
});

test("an export reads no further than its reader has, and ends with every row", async () => {
  const chunks = AUDIT_FORMATS.jsonl(wholeTrail(foyer.core.store.db, {}));
  expect(await queriesOf(async () => expect((await chunks.next()).value.split("\n")).toHaveLength(501))).toHaveLength(
    1,
  );
  const form = { format: "jsonl", csrfToken: (await foyer.root.get("/_foyer/me")).json.csrfToken };
  const records = (await joined(await foyer.root.open("/_foyer/admin/audit/export", { method: "POST", form })))
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect([records.length, new Set(records.map(({ id }) => id)).size]).toEqual([3003, 3003]);
  expect(records.at(-1).event).toBe("audit.export");
});
