// Checks that `foyer incident --notify` can be tried, interrupted and resumed, and mails nobody twice.
import { expect, test } from "vitest";
import { ADA, ROOT, startConsole } from "../console/support.ts";
import { freePort } from "../support/ports.ts";
import { startMailServer } from "./mail-server.ts";

const BOB = "bob@example.com";

async function start() {
  const mail = await startMailServer();
  const files = { "notice.txt": "\uFEFFSubject: A breach\r\n\r\nWe are sorry.\r\n", "bare.txt": "We are sorry." };
  const foyer = await startConsole({ smtp: mail.smtp }, { files });
  for (const [email, subject] of [
    [ADA, "a"],
    [ADA, "a2"],
    [BOB, "b"],
  ])
    await foyer.signIn(email, { subject });
  const notify = (...flags) => foyer.command("incident", "--notify", "notice.txt", ...flags);
  return { foyer, mail, notify, recipients: () => mail.messages.flatMap(({ to }) => to).sort() };
}

test("a notice reaches each email address once, across failures and corrections", async () => {
  const { foyer, mail, notify, recipients } = await start();
  expect((await foyer.command("incident", "--notify", "bare.txt")).stderr).toContain('write "Subject: ..."');
  expect((await notify("--dry-run")).stderr).toMatch(/Subject: A breach.*It would go to 3 of 3/s);
  foyer.configure({ smtp: { ...mail.smtp, url: `smtp://127.0.0.1:${await freePort()}` } });
  expect((await notify()).stderr).toContain("Not yet mailed: 3");
  expect(recipients()).toEqual([]);

  foyer.configure({ smtp: mail.smtp });
  mail.rejected.add(BOB);
  expect((await notify()).stderr).toContain("Not yet mailed: 1");
  mail.rejected.clear();
  foyer.write("notice.txt", "Subject: A breach\n\nWe are very sorry.\n");
  expect((await notify()).stderr).toContain("Mailed 1 of 3");
  expect(recipients()).toEqual([ADA, BOB, ROOT]);
  expect(mail.messages[0].text).toMatch(/Subject: A breach.*We are sorry/s);
  expect((await foyer.root.get("/")).status).toBe(200);
});

test("a message whose answer was lost is reported, and is not sent again", async () => {
  const { mail, notify, recipients } = await start();
  mail.dropped.add(BOB);
  await notify();
  const again = await notify();
  expect(again.stdout).toContain(`${BOB}: may have been mailed`);
  expect(again.stderr).toContain("Possibly not mailed: 1");
  expect(recipients()).toEqual([ADA, BOB, ROOT]);
});

test("--end ends the sessions first, even where the notice cannot be sent", async () => {
  const { foyer, notify, recipients } = await start();
  expect((await notify("--end", "--dry-run")).stderr).toContain("Nothing was ended");
  expect([(await foyer.root.get("/")).status, recipients()]).toEqual([200, []]);
  const faulty = await foyer.command("incident", "--notify", "bare.txt", "--end");
  expect(faulty.stderr).toMatch(/Ended .*sessions: 4.*Nothing was sent/s);
  await expect.poll(async () => (await foyer.root.get("/")).status).toBe(401);
  const { stdout } = await notify("--end", "--json");
  expect(JSON.parse(stdout).people.map(({ delivery }) => delivery)).toContain("mailed");
  expect(recipients()).toEqual([ADA, BOB, ROOT]);
});
