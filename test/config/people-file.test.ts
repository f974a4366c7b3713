import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readPeopleFile } from "../../src/config/people-file.ts";
import { FileError } from "../../src/config/text-file.ts";
import { scratchFolder } from "../support/cleanup.ts";

const path = join(scratchFolder(), "people.csv");
const [ADA, BOB, BOSS] = ["ada@example.com", "bob@example.org", "boss@example.com"];

function read(content, column = undefined) {
  writeFileSync(path, content);
  return readPeopleFile(path, { emailsColumn: column });
}

const ENCODINGS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16 without a mark": (text) => Buffer.from(text, "utf16le"),
  "big-endian UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "Windows-1252": (text) => Buffer.from(text, "latin1"),
};

describe("files that name two people", () => {
  test.each(
    Object.entries({
      "a list with comments": `# ${BOSS} has left\n\n  ADA@Example.com  # for ${BOSS}\n#${BOSS}\n${BOB},\n`,
      "a list under a heading": `E-mail address\n${ADA}\n${BOB}`,
      "a list under a title": `Wiki editors, December\n${ADA}\n${BOB}`,
      "one line of addresses": `${ADA}, ${BOB}`,
      "quoted, linked and padded addresses": `"${ADA}"\n\u200bmailto:${BOB}\u00a0\n`,
      "addresses with remarks": `${ADA} (ask ${BOSS})\n'${BOB}'`,
      "a mail header": `To: "Lovelace, Ada" <${ADA}>; Bob Müller <${BOB}>;`,
      "a mail header with unquoted surnames": `Lovelace, Ada <${ADA}>; Müller, Bob <${BOB}>`,
      "a folded mail header": `To: Ada <${ADA}>, Bob\n Müller <${BOB}>`,
      "display names that are addresses": `"${BOSS}, Ada" <${ADA}>, ${BOSS} <${BOB}>`,
      "a table with a title": `Exported by ${BOSS};;\n;;\nName;E-Mail;Manager\nAda;${ADA};${BOSS}\n;;\nBob;${BOB};`,
      "a table with a separator line": `sep=;\nName;Email\nLovelace, Ada;${ADA}\nBob;${BOB}`,
      "a table with row numbers": `#,Name,Email\n1,Ada,${ADA}\n# 2,Boss,${BOSS}\n3,Bob,${BOB}`,
      "a table in tabs with empty cells": `Team\tManager\tEmail\n\t\t${ADA}\n"a"\t${BOSS}\t${BOB}`,
      "a table without a header": `Ada,${ADA},ops\nBob,${BOB},dev`,
      "a table in another language": `Nazwa;Kontakt\nAda;${ADA}\nBob;${BOB}`,
      "a table whose work email is the same": `Office email,Email\n${ADA.toUpperCase()},${ADA}\n,${BOB}`,
      "two exports joined": `Name,Email\nAda,${ADA}\nName,Email\nBob,${BOB}`,
      "a Google Admin export":
        "First Name [Required],Email Address [Required],New Primary Email [UPLOAD ONLY],Status [READ ONLY]," +
        `Recovery Email,Manager Email\nAda,${ADA},,Active,x@example.net,${BOSS}\nBob,${BOB},,Active,,\n` +
        `Boss,${BOSS},,Suspended,,`,
      "a Google group's members": `Group Email [Required],Member Email\n${BOSS},${ADA}\n${BOSS},${BOB}`,
      "an Entra export":
        `userPrincipalName,displayName,mail,accountEnabled\na@example.net,${BOSS},${ADA},True\n` +
        `bob_example.org#EXT#@example.net,Bob,${BOB},True\nb@example.net,Boss,${BOSS},False`,
      "an Outlook export":
        `"Name","E-mail Address","E-mail Display Name","E-mail 2 Address","Notes"\n` +
        `"Ada","${ADA}","Ada (${BOSS})","${BOSS}","Ask\n,${BOSS}\n""first"""\n"Bob","${BOB}","","",""`,
    }),
  )("%s gives just those two", (_, content) => {
    expect(read(content).emails).toEqual([ADA, BOB]);
  });

  test("allow.emailsColumn chooses a column by name or by number", () => {
    const table = `Work email,Personal email\n${ADA},${BOSS}\n${BOB},${BOSS}`;
    expect(read(table, "work EMAIL")).toEqual({ emails: [ADA, BOB], leftOut: [], warnings: [] });
    expect(read(`${BOSS},${ADA}\n${BOSS},${BOB}`, "2").emails).toEqual([ADA, BOB]);
    expect(() => read(table, "Mail")).toThrow(/no column "Mail".*"Work email", "Personal email"/);
    expect(() => read(ADA, "Mail")).toThrow('no column "Mail"');
  });
});

describe("what is unclear or unreadable", () => {
  test.each([
    [`Work email,Personal email\n${ADA},${BOSS}`, /"Work email", "Personal email".*allow\.emailsColumn/],
    [`Name,Company email,E-mail\nAda,${ADA},ada@example.net`, /"Company email", "E-mail".*allow\.emailsColumn/],
    [`Email,Email\n${ADA},${BOSS}`, /unclear.*allow\.emailsColumn/],
    [`Name,Manager\nAda,${BOSS}`, /"Manager".*allow\.emailsColumn/],
    [`Name,Notes\nAda,${BOSS}`, /"Notes".*allow\.emailsColumn/],
    [`Recovery email\n${BOSS}`, /line 1 heads email addresses that are not people's own/],
    [`${ADA},${BOSS}\n${BOB},${BOSS}`, /columns 1, 2.*allow\.emailsColumn/],
    [`${BOB}\n${ADA},${BOSS}`, /columns 1, 2/],
    [`Ada,${ADA},\nBob,,${BOSS}`, /columns 2, 3/],
    [`${ADA},\n,${BOSS}`, /columns 1, 2/],
    [`${ADA}\nbob at example.org\n\nbob@example\nb\u043eb@example.org`, /line 2 .*\n.*line 4 .*\n.*line 5 /],
    [`Exported by ${BOSS}\n${ADA}`, /line 1 is not an email address/],
    [`From: Boss <${BOSS}>\nTo: Ada <${ADA}>`, /line 1 is not/],
    [`${ADA} Bob <${BOB}>`, /line 1 is not/],
    [`Ada <${ADA}>; Bob\n${BOSS}`, /line 1 is not/],
    [`${BOSS}\nName,Email\nAda,${ADA}`, /line 1 is an email address above the header/],
    [`Name,Manager,Email\nLovelace, Ada,${BOSS},${ADA}`, /line 2 has more cells/],
    [
      `Name,Email\n"A\nda",${ADA}\n# note\n\n"B\nob",bob@@example.org`,
      /line 6 needs one email address in column "Email"/,
    ],
    [`Name,Email\nAda,"${ADA}; ${BOSS}"`, /line 2 needs one/],
    [`Name,Email\nAda,${ADA}\n"Bob,${BOB}`, /line 3 starts a row with a stray quote/],
    ["Ada\nBob", /line 1 is not/],
    ["handle,team\nada,ops\nbob,dev", /^[^\n]*no other line holds one: export the file with a column of email[^\n]*$/],
    [JSON.stringify({ people: [{ mail: ADA }, { mail: BOB }] }, null, 1), /^[^\n]* is JSON: export it as CSV[^\n]*$/],
    [`<?xml version="1.0"?>\n<mail>${ADA}</mail>`, /is XML or HTML: export it as CSV/],
    ["PK\x03\x04\x14\0\0\0", /not a text file/],
  ])("%j is refused", (content, message) => {
    expect(() => read(content)).toThrow(message);
  });

  test("a row that admits nobody is named in a warning", () => {
    expect(read(`Name,Email,Status\nAda,${ADA},Active\nBob,,Active\nBoss,${BOSS},Archived`)).toEqual({
      emails: [ADA],
      leftOut: [BOSS],
      warnings: [expect.stringMatching(/line 3: .*"Email" is empty/), expect.stringMatching(/line 4: .*"Status"/)],
    });
    expect(read(`bob.example.org\n${ADA}`).warnings).toEqual([expect.stringMatching(/line 1: taken for a title/)]);
  });

  test.each(["", "\ufeff\r\n", `# ${BOSS}`, "Email", "Name,Email\n"])("%j admits nobody, and says so", (content) => {
    expect(read(content)).toEqual({ emails: [], leftOut: [], warnings: [expect.stringContaining("admits nobody")] });
  });
});

describe("large files", () => {
  const many = Array.from({ length: 100_000 }, (_, at) => `person${at}@example.com`);

  test("100,000 addresses load as a list, as one line and as a table", () => {
    const table = `Name,Email\n${many.map((email) => `"A, B",${email}`).join("\n")}`;
    for (const content of [many.join("\n"), many.join("; "), table]) expect(read(content).emails).toHaveLength(100_000);
  });

  test.each(["a", "a.", " ", '"', "<", "(", "@", "x\n", '"\\'])("a long run of %j is refused, briefly", (piece) => {
    expect(() => read(`${ADA}\n@${piece.repeat(500_000)}!`)).toThrow(/^.{1,6000}$/s);
  });

  test("a file over 50 MB is refused", () => {
    expect(() => read(Buffer.alloc(50 * 1024 * 1024 + 1, "\n"))).toThrow("larger than the limit of 50 MB");
  });
});

describe("properties", () => {
  const address = fc.stringMatching(/^[a-zA-Z][a-z0-9+_-]{0,8}(\.[a-z']{1,5})?@Example\.(com|org)$/);
  const name = fc.constantFrom("Ada", "Müller, Zoë", 'The "Count"', "a;b", "", BOSS, "two\nlines", "No. #1");
  const people = fc.array(fc.record({ address, name }), { minLength: 1, maxLength: 6 });
  const saving = fc.tuple(fc.constantFrom(...Object.values(ENCODINGS)), fc.constantFrom("\n", "\r\n", "\r"));
  const saved = (text, [encode, lineEnd]) => encode(text.replaceAll("\n", lineEnd));
  const own = (rows) => rows.map((row) => row.address.toLowerCase());

  test("a table gives people's own addresses however it is laid out and saved", () => {
    const columns = fc.shuffledSubarray(["Name", "E-mail", "Manager email", "Notes"], { minLength: 4 });
    const title = fc.constantFrom("", "Staff\n", "Email list, 2026\n\n", `Made by ${BOSS}\n`);
    const delimiter = fc.constantFrom(",", ";", "\t");
    fc.assert(
      fc.property(people, columns, delimiter, title, saving, (rows, names, between, above, how) => {
        const cell = (text) => (/[",;\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
        const cellsOf = (row) => names.map((key) => ({ Name: row.name, "E-mail": row.address })[key] ?? BOSS);
        const lines = [names, ...rows.map(cellsOf)].map((cells) => cells.map(cell).join(between));
        expect(read(saved(above + lines.join("\n"), how)).emails).toEqual(own(rows));
      }),
    );
  });

  test("a mail header gives its addresses and none of its names", () => {
    fc.assert(
      fc.property(people, fc.constantFrom(", ", "; ", ",\n ", "\n"), saving, (rows, between, how) => {
        const header = rows.map((row) => `${JSON.stringify(row.name)} <${row.address}>`).join(between);
        expect(read(saved(header, how)).emails).toEqual(own(rows));
      }),
    );
  });

  test("whatever the file, an address on a line that is no comment is admitted or its line is named", () => {
    const line = fc.oneof(address, fc.string({ unit: fc.constantFrom("x", " ", ",", ";", "@", ".", "<", ">", "\t") }));
    fc.assert(
      fc.property(fc.array(line, { maxLength: 6 }), (lines) => {
        let result;
        try {
          result = read(lines.join("\n"));
        } catch (error) {
          expect(error).toBeInstanceOf(FileError);
          expect(error.message).toMatch(/line \d/);
          return;
        }
        for (const text of lines.filter((text) => text.includes("Example"))) {
          expect(result.emails).toContain(text.toLowerCase());
        }
      }),
    );
  });
});
