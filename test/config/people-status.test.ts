/** Columns of a people file that say who is in and who is out. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readDespiteFaults, readPeopleFile } from "../../src/config/people-file.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { BASE, loadYaml, refusalOf } from "./written.ts";

const path = join(scratchFolder(), "people.csv");
const [KIM, LEE] = ["kim@example.net", "lee@example.net"];

function read(content, emailsWhere = undefined) {
  writeFileSync(path, content);
  return readPeopleFile(path, { emailsWhere });
}

const table = (column, kim, lee) => `Email;${column}\n${KIM};${kim}\n${LEE};${lee}\n`;

describe("a column that looks like a status, a flag or a date of leaving", () => {
  test.each([
    ["Status", "ACTIVE", "PROVISIONED"],
    ["Status", "Active", "Active until March"],
    ["Status", "Active", "Act"],
    ["Status", "Ａｃｔｉｖｅ.", "Active?"],
    ["Status", "Active", "Not active"],
    ["Membership status", "manager", "pending"],
    ["employment_status", "Full-time", "On garden leave"],
    ["State", "active", "dormant"],
    ["Kontostatus", "Aktiv", "Ruhend"],
    ["Statut", "Actif", "Parti"],
    ["Estado", "Activa", "Excedencia"],
    ["Stan konta", "active", "zawieszone"],
    ["accountEnabled", "WAHR", "FALSCH"],
    ["is_active", "1", "2"],
    ["Active?", "x", "?"],
    ["Active/Inactive", "Active", "no"],
    ["Has access", "yes", "ask HR"],
    ["Block sign-in [accountEnabled]", "no", "yes"],
    ["Block credential", "FAUX", "VRAI"],
    ["Anmeldung blockieren", "Nein", "Ja"],
    ["Gesperrt", "", "x"],
    ["isSuspended", "false", "tr"],
    ["Leaving date", "", "2024-05-31"],
    ["Contract end", "n/a", "31/12/2999"],
    ["Active until", "", "May"],
    ["deleted_at", "NULL", "2024-05-31 10:00"],
    ["Austrittsdatum", "-", "31.05.2024"],
    ["Notes", "likes tea", "Left"],
    ["Suspended since", "", "2024-05-31"],
    ["Suspension start date", "", "2024-05-31"],
    ["Blocked by manager", "no", "yes"],
    ["Status (set by manager)", "Active", "Paused"],
    ["Directory status", "Active", "Paused"],
    ["Active Directory status", "Enabled", "Paused"],
    ["New status", "", "Suspended"],
    ["Invitation status", "Accepted", "Revoked"],
    ["isdeleted", "false", "true"],
    ["ISSUSPENDED", "0", "1"],
    ["accountlocked", "no", "yes"],
    ["nsAccountLock", "", "TRUE"],
    ["useractive", "1", "0"],
    ["Access", "Granted", "Denied"],
  ])("under %j, %j admits and %j is left out with a warning", (column, good, bad) => {
    const { emails, warnings } = read(table(column, good, bad));
    expect(emails).toEqual([KIM]);
    expect(warnings).toEqual([
      expect.stringContaining(`line 3: not admitted, because column "${column}" says "${bad}"`),
    ]);
    expect(warnings[0]).toContain("allow.emailsWhere");
  });

  test.each([
    [table("Status", "Active", ""), 'column "Status" is empty'],
    [table("Enabled", "yes", ""), 'column "Enabled" is empty'],
    [`Email,Suspended\n${KIM},no\n${LEE}`, 'the row ends before column "Suspended"'],
    [`Kim,${KIM},Active\nLee,${LEE},Paused`, 'column 3 says "Paused"'],
  ])("%j leaves the last row out", (content, warning) => {
    const { emails, warnings } = read(content);
    expect([emails, warnings.at(-1)]).toEqual([[KIM], expect.stringContaining(warning)]);
  });

  test.each([
    ["Status", "Bieżący", "Były"],
    ["Status", "", ""],
    ["Enabled", "tak", "nie"],
    ["Not blocked", "yes", "no"],
    ["userAccountControl", "512", "514"],
  ])("under %j, %j and %j are an error that names the key", (column, one, other) => {
    expect(() => read(table(column, one, other))).toThrow(
      new RegExp(`^[^\\n]*"${column}".*none of its values is understood.*allow\\.emailsWhere[^\\n]*$`),
    );
  });

  test.each([
    ["Email status", "", "bouncing"],
    ["MFA status", "Enabled", "Disabled"],
    ["Password expires", "2024-01-01", ""],
    ["last_active", "2024-01-01", "2025-01-01"],
    ["New Status [UPLOAD ONLY]", "", ""],
    ["Department", "Legal", "Sales"],
    ["Active since", "2024-01-01", "2025-01-01"],
    ["Status since", "2024-01-01", "2025-01-01"],
    ["Active Directory name", "kim", "lee"],
    ["Manager status", "Active", "Left"],
    ["Last name", "Active", "Left"],
    ["Access", "read", "write"],
    ["City;State", "Austin;TX", "Reno;NV"],
  ])("%j is no such column", (column, one, other) => {
    expect(read(table(column, one, other))).toEqual({ emails: [KIM, LEE], leftOut: [], warnings: [] });
  });

  test("a second header with other columns is an error", () => {
    expect(() => read(`Email,Active\n${KIM},yes\nEmail,Suspended\n${LEE},yes`)).toThrow("line 3 is a second header");
  });

  test.each([`Lee,${LEE},Suspended, for now`, `Lee, Jr,${LEE},Suspended`])(
    "the mistyped row %j removes a person who has another row",
    (row) => {
      writeFileSync(path, `Name,Email,Status\nKim,${KIM},Active\nLee,${LEE},Active\n${row}`);
      expect([...readDespiteFaults(path, {})]).toEqual([KIM]);
    },
  );

  test("many different values give few warnings, and every row is counted", () => {
    const rows = Array.from({ length: 500 }, (_, at) => `p${at}@example.net,day ${at}`);
    const { warnings } = read(`Email,End date\n${KIM},\n${rows.join("\n")}`);
    expect([warnings.length, warnings.at(-1)]).toEqual([21, expect.stringMatching(/and 460 more: .*another value/)]);
  });
});

describe("allow.emailsWhere", () => {
  const yaml = (where, more = "") => `${BASE}allow:\n  emailsFile: p.csv\n  emailsWhere: ${where}\n${more}`;
  const loaded = (where, content, more = "") => loadYaml(yaml(where, more), { files: { "p.csv": content } });

  test.each([
    ["{ status: [Bieżący] }", table("Status", "BIEŻĄCY", "Active"), [KIM]],
    ["{ Team: Ops }", table("Team", "ops", "dev"), [KIM]],
    ["{ Zablokowany: [false] }", table("Zablokowany", "FALSE", "TRUE"), [KIM]],
    ["{ Level: [1, 02] }", table("Level", "02", "3"), [KIM]],
    ['{ Status: [""] }', table("Status", "", "gone"), [KIM]],
    ["{ Status: [any] }", table("Status", "any", "Active"), [KIM]],
    ["{ 3: [in] }", `Kim,${KIM},in\nLee,${LEE},out`, [KIM]],
    ["{ Team: [Ops] }", table("Team;Status", "Ops;Active", "Ops;Paused"), [KIM]],
    ["{ Status: any }", table("Status", "Green", "Suspended"), [KIM, LEE]],
  ])("%s picks from %j", (where, content, emails) => {
    expect([...loaded(where, content).config.allow.emails]).toEqual(emails);
  });

  test.each([
    [
      "{ Staus: [Active] }",
      table("Status", "Active", "Left"),
      /no column "Staus".*emailsWhere, name "Email", "Status"/,
    ],
    ["{ Status: [Active] }", `${KIM}\n${LEE}`, /no column "Status": correct allow\.emailsWhere/],
    ["{ Status: [] }", table("Status", "Active", "Left"), /foyer\.yaml:5: allow\.emailsWhere\.Status: /],
    ["{ Status: }", table("Status", "Active", "Left"), /foyer\.yaml:5: allow\.emailsWhere\.Status: /],
  ])("%s is refused for %j", (where, content, message) => {
    expect(refusalOf(yaml(where), { files: { "p.csv": content } })).toMatch(message);
  });

  test("needs a people file", () => {
    expect(refusalOf(`${BASE}allow: { emailsWhere: { Status: any } }`)).toMatch(/emailsWhere: needs allow\.emailsFile/);
  });

  test("a person who is left out but admitted by another entry is warned of", () => {
    const { warnings } = loaded("{}", table("Status", "Active", "Left"), "  domains: example.net");
    expect(warnings.at(-1)).toMatch(/allow\.domains admits 1 of the people whom it leaves out/);
  });
});

describe("properties", () => {
  const column = fc.constantFrom(
    { name: "Status", good: "Active", bad: "Suspended" },
    { name: "Account enabled", good: "TRUE", bad: "FALSE" },
    { name: "Disabled", good: "No", bad: "Yes" },
  );
  const unknown = fc.stringMatching(/^[a-zA-Z ]{0,8}q[a-z]{0,3}$/);
  const rows = fc.array(
    fc.record({ who: fc.nat(4), value: fc.oneof(fc.constantFrom("good", "good", "bad"), unknown) }),
  );
  const emailOf = (who) => `p${who}@example.net`;
  const linesOf = (kind, list) => [
    `Email,${kind.name}`,
    `${KIM},${kind.good}`,
    ...list.map(({ who, value }) => `${emailOf(who)},${kind[value] ?? value}`),
  ];
  const admitted = (list) => {
    const isIn = (who) => list.every((row) => row.who !== who || row.value === "good");
    return new Set([KIM, ...list.filter(({ who }) => isIn(who)).map(({ who }) => emailOf(who))]);
  };

  test("a person is admitted only if every row of theirs has a value that is known to admit", () => {
    fc.assert(
      fc.property(column, rows, (kind, list) => {
        expect(new Set(read(linesOf(kind, list).join("\n")).emails)).toEqual(admitted(list));
      }),
    );
  });

  test("a copy that stops anywhere in a suspended person's row does not admit them", () => {
    const row = `Lee,${LEE},Suspended`;
    for (let length = 0; length <= row.length; length++) {
      const { emails } = read(`Name,Email,Status\nKim,${KIM},Active\n${row.slice(0, length)}`);
      expect(emails).toEqual([KIM]);
    }
  });

  test("a mistyped row changes nothing about the other rows when removals are looked for", () => {
    const typo = fc.constantFrom("x@@example.net,Active", '"x@example.net,Active', "x@example.net,a,b,c", "oops");
    fc.assert(
      fc.property(column, rows, typo, fc.nat(), (kind, list, line, place) => {
        const lines = linesOf(kind, list);
        lines.splice(2 + (place % (lines.length - 1)), 0, line);
        writeFileSync(path, lines.join("\n"));
        expect(new Set(readDespiteFaults(path, {}))).toEqual(admitted(list));
      }),
    );
  });
});

describe("other ways to say that someone is out", () => {
  test.each([
    `${KIM} (Berlin office) # (left) is a comment here\n${LEE} (left in May)\n`,
    table("Email status", "Bouncing", "Banned"),
    table("Leave", "", "x"),
  ])("%j admits the first person alone", (content) => {
    expect(read(content)).toMatchObject({ emails: [KIM], warnings: [expect.stringContaining("not admitted")] });
  });

  test("are refused where it is unclear who is meant, or what admits", () => {
    expect(() => read(`${KIM}, ${LEE} (suspended)\n`)).toThrow("marks one of several people as out");
    expect(() => read(table("Access", "Full", "None"))).toThrow("allow.emailsWhere");
  });
});
