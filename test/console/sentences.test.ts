import { describe, expect, test } from "vitest";
import { describeEvent } from "../../src/audit/sentences.ts";
import { AUDIT_EVENTS } from "../../src/config/schema/operations.ts";
import { noteFailedSignIn } from "../../src/engine/sign-in.ts";
import { newPage } from "../support/chromium.ts";
import { needing } from "../support/programs.ts";
import { ADA, ROOT, startConsole, textOf } from "./support.ts";

async function trailPage(foyer) {
  await foyer.audit();
  return foyer.root.get("/_foyer/admin/audit");
}

test.each([...AUDIT_EVENTS, "from.a.later.release"])(
  "%s reads as a sentence, also once erasure has blanked it",
  (event) => {
    const { sentence } = describeEvent({ event, subject: "Ada", detail: null });
    const text = sentence.map((phrase) => phrase.who ?? phrase.code ?? phrase.time ?? phrase).join("");
    expect(text).toMatch(/^[A-Z].*\w\.$/);
    expect(text).not.toMatch(/undefined|null|\[object| {2}/);
  },
);

test("the trail names people in place of ids, and keeps the details that a sentence leaves out", async () => {
  const foyer = await startConsole();
  await foyer.signIn(ADA);
  const id = await foyer.idOf(ADA);
  await foyer.submit(`/admin/people/${id}/grants`, { roles: "editor" });
  await foyer.serviceToken();
  await foyer.submit(`/admin/people/${id}/disable`);
  const text = textOf(await trailPage(foyer));
  expect(text).toContain(`${ROOT} gave ${ADA} the role editor.`);
  expect(text).toContain("The operator created an API token for the service ci");
  expect(text).toContain(`${ROOT} disabled ${ADA}. user.disable · Sessions: 1`);
  expect(text).not.toContain(id);
});

test("a refusal is recorded with its path and never its query, and its repeats with neither", async () => {
  const foyer = await startConsole();
  const ada = await foyer.signIn(ADA);
  await ada.get("/edit/1;session=hidden?key=hidden");
  await foyer.audit();
  await ada.get("/edit/2");
  const rows = (await foyer.audit()).filter(({ event }) => event === "access");
  expect(rows.map(({ detail }) => detail)).toEqual(['{"path":"/edit/1"}', null]);
  expect(textOf(await trailPage(foyer))).toContain(`${ADA} was refused access to /edit/1 at app.`);
});

test("a refused person's row offers to let them in, unless they are disabled", async () => {
  const foyer = await startConsole({ allow: { domains: ["example.com"], invited: true } });
  noteFailedSignIn(foyer.core, {}, "idp", "domain_not_allowed", { email: "a+b@else.example" });
  noteFailedSignIn(foyer.core, {}, "idp", "account_disabled", { email: "barred@else.example" });
  await (await foyer.signIn(ADA)).get("/edit/1");
  const offers = [...(await trailPage(foyer)).text.matchAll(/href="([^"]+)">Let in/g)].map(([, url]) => url);
  const admin = `${foyer.url}/_foyer/admin`;
  expect(offers.sort()).toEqual([
    `${admin}/invite?email=a%2Bb%40else.example`,
    `${admin}/people/${await foyer.idOf(ADA)}`,
  ]);
  expect((await foyer.root.get(offers[0])).text).toContain('value="a+b@else.example"');
});

test("an account that the allowlist has dropped is let in again by its id, and never by its email address", async () => {
  const foyer = await startConsole({ allow: { emails: [ROOT, ADA], invited: true } });
  await foyer.signIn(ADA);
  const id = await foyer.idOf(ADA);
  foyer.reconfigure({ allow: { emails: [ROOT], invited: true } });
  await expect(foyer.signIn(ADA)).rejects.toThrow("not_allowed");

  const form = `${foyer.url}/_foyer/admin/invite?user=${id}`;
  const offerOn = ({ text }) => /href="([^"]+)">Let in/.exec(text)?.[1];
  expect(offerOn(await trailPage(foyer))).toBe(form);
  expect(offerOn(await foyer.root.get(`/_foyer/admin/people/${id}`))).toBe(form);
  expect((await foyer.root.get(form)).text).toContain(`name="user" value="${id}"`);

  const byEmail = await foyer.submit("/admin/invite", { email: ADA });
  expect([byEmail.status, byEmail.text]).toEqual([409, expect.stringContaining("press Let in there")]);
  expect((await foyer.submit("/admin/invite", { user: ADA })).status).toBe(404);
  expect((await foyer.submit("/admin/invite", { user: id, email: ADA })).status).toBe(201);
  expect((await (await foyer.signIn(ADA)).get("/_foyer/me")).json.user.id).toBe(id);
});

describe("in Chromium", needing("chromium"), () => {
  test("times are local, and a long email address wraps between its words", async () => {
    const foyer = await startConsole();
    const long = "maximiliana.featherstonehaugh.cholmondeley@example.com";
    await foyer.signIn(long);
    const page = await newPage({ timezoneId: "Asia/Kolkata", locale: "en-GB", viewport: { width: 360, height: 740 } });
    await page
      .context()
      .addCookies([...foyer.root.cookies()].map(([name, value]) => ({ name, value, url: foyer.url })));
    await page.goto(`${foyer.url}/_foyer/admin/audit`);
    const time = page.locator("time").first();
    const inIndia = new Date(Date.parse(await time.getAttribute("datetime")) + 5.5 * 3_600_000);
    expect(await time.textContent()).toContain(inIndia.toISOString().slice(11, 19));
    const linesOfEachWord = await page
      .getByText(long)
      .first()
      .evaluate((element) =>
        [...element.childNodes]
          .filter((node) => node.data)
          .map((node) => {
            const range = document.createRange();
            range.selectNode(node);
            return range.getClientRects().length;
          }),
      );
    expect(linesOfEachWord).toEqual([1, 1, 1, 1, 1]);
  });
});
