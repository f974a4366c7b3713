import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { mcp } from "../../src/config/schema/mcp.ts";
import { eventFilter, jsonFilter, MAX_HELD_CHARACTERS } from "../../src/mcp/filter-tools.ts";
import { membersOf, spanOfText } from "../../src/mcp/json-spans.ts";
import { readMessages } from "../../src/mcp/read-messages.ts";
import { ServerRules } from "../../src/mcp/server-rules.ts";
import { mayNameToolMethod, startsAsOtherData } from "../../src/mcp/stray-calls.ts";
import { runs } from "../support/fuzz.ts";

const JSON_TYPE = { "content-type": "application/json" };
const rules = new ServerRules(mcp.parse({ tools: [{ name: "shell", access: "deny" }] }));
const isOpen = (tool) => rules.decide({ name: "app" }, tool, undefined, { now: 0 }).allowed;
const read = (body, headers = {}) => readMessages({ ...JSON_TYPE, ...headers }, Buffer.from(body));
const call = (name) => `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"${name}"}}`;

function getsThrough(body) {
  const messages = read(body);
  return !messages.refused && messages.list.every(({ tool }) => tool === undefined || isOpen(tool));
}

/** A document is a string, `{ items }` or `{ pairs }`, so that it can hold what a JavaScript object cannot. */
const near = (word) =>
  fc.oneof(
    { weight: 8, arbitrary: fc.constant(word) },
    fc.constantFrom(
      word.toUpperCase(),
      word[0].toUpperCase() + word.slice(1),
      word.replace("s", "\u017f"),
      word.replace("l", "\uff4c"),
      `${word}\0x`,
      ` ${word}`,
      `${word}\n`,
      `${word[0]}_${word.slice(1)}`,
    ),
  );
const pair = (key, value) => fc.tuple(near(key), value);
const object = (...pairs) =>
  fc.array(fc.oneof(...pairs), { minLength: 1, maxLength: 3 }).map((all) => ({ pairs: all }));
const toolName = fc.oneof(near("shell"), fc.constant("echo"));
const params = fc.oneof(
  { weight: 6, arbitrary: object(pair("name", toolName), fc.tuple(fc.constant("arguments"), toolName)) },
  toolName.map((name) => ({ items: [name] })),
  toolName.map((name) => ({ pairs: [["__proto__", { pairs: [["name", name]] }]] })),
);
const methodPair = pair("method", fc.oneof(near("tools/call"), near("tools/call"), fc.constant("ping")));
const message = fc
  .tuple(methodPair, pair("params", params), fc.array(fc.oneof(methodPair, pair("params", params)), { maxLength: 1 }))
  .map(([method, given, more]) => ({ pairs: [method, given, ...more] }));
const wrapped = fc.oneof(
  { weight: 8, arbitrary: message },
  message.map((inner) => ({ pairs: [["__proto__", inner]] })),
  message.map((inner) => ({ items: [inner] })),
);
const document = fc.oneof(
  wrapped,
  fc.array(wrapped, { maxLength: 3 }).map((items) => ({ items })),
);

/** Writes a document, with white space and escapes wherever `coins` says. */
function write(node, coins) {
  const space = () => (coins.next().value ? " \r\n\t" : "");
  if (typeof node === "string") {
    const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
    return `"${[...node].map((letter) => (letter < " " || coins.next().value ? escaped(letter) : letter)).join("")}"`;
  }
  if (node.items) return `[${space()}${node.items.map((item) => write(item, coins)).join(`,${space()}`)}]`;
  const pairs = node.pairs.map(([key, value]) => `${write(key, coins)}${space()}:${space()}${write(value, coins)}`);
  return `${space()}{${pairs.join(",")}${space()}}${space()}`;
}

/** Whether any lenient server could find a call of `shell`: it may take any of equal keys, and folds every name. */
function couldCallShell(node) {
  const lenient = (text) => text.split("\0")[0].normalize("NFKC").toLowerCase().trim();
  const valuesOf = ({ pairs = [] }, wanted) =>
    pairs.flatMap(([key, value]) =>
      key === "__proto__" ? valuesOf(value, wanted) : lenient(key).replace("_", "") === wanted ? [value] : [],
    );
  if (node.items) return node.items.some(couldCallShell);
  const names = valuesOf(node, "params").flatMap((given) => given.items ?? valuesOf(given, "name"));
  return (
    valuesOf(node, "method").some((method) => lenient(method) === "tools/call") &&
    names.some((name) => lenient(name) === "shell")
  );
}

const coins = fc.infiniteStream(fc.nat(5).map((one) => one === 0));

describe("reading a body", () => {
  test("no body that a JSON parser could take for a call of a closed tool gets through", () => {
    const seen = { closed: 0, through: 0 };
    fc.assert(
      fc.property(document, coins, (node, flips) => {
        const through = getsThrough(write(node, flips));
        if (through) seen.through++;
        if (couldCallShell(node)) seen.closed++;
        expect(through && couldCallShell(node)).toBe(false);
      }),
      runs(2000),
    );
    expect(Math.min(seen.closed, seen.through)).toBeGreaterThan(50);
  });

  test("a call with any bytes put in or taken out gets through only if it is no longer a call of the closed tool", () => {
    const original = Buffer.from(call("shell"));
    fc.assert(
      fc.property(fc.nat(original.length), fc.nat(2), fc.uint8Array({ maxLength: 3 }), (at, cut, added) => {
        const body = Buffer.concat([original.subarray(0, at), added, original.subarray(at + cut)]);
        if (!getsThrough(body)) return;
        // A decoder may drop what it cannot read.
        const { method, params } = JSON.parse(body.toString().replaceAll("\ufffd", ""));
        expect([method, params?.name]).not.toEqual(["tools/call", "shell"]);
      }),
      runs(2000),
    );
  });

  test("a call with any arguments is read as JSON.parse reads it", () => {
    fc.assert(
      fc.property(fc.string({ minLength: 1 }), fc.jsonValue(), fc.nat(), fc.nat(2), (name, given, id, indent) => {
        const body = JSON.stringify({ params: { arguments: given, name }, id, method: "tools/call" }, null, indent);
        expect(read(body).list).toEqual([{ id: String(id), method: "tools/call", tool: name }]);
      }),
    );
  });

  test("the members of any array are found where JSON.parse finds them", () => {
    fc.assert(
      fc.property(fc.array(fc.jsonValue()), fc.nat(2), (items, indent) => {
        const text = ` ${JSON.stringify(items, null, indent)}\n`;
        const found = [...membersOf(text, spanOfText(text))].map(({ start, end }) =>
          JSON.parse(text.slice(start, end)),
        );
        expect(found).toEqual(JSON.parse(text));
      }),
    );
  });

  test("away from the MCP path, a call is noticed in every Unicode encoding and behind any prefix", () => {
    const utf32 = (text) => Buffer.from(Uint32Array.from(text, (letter) => letter.codePointAt(0)).buffer);
    const encoding = fc.constantFrom(
      (text) => Buffer.from(text),
      (text) => Buffer.from(text, "utf16le"),
      (text) => Buffer.from(text, "utf16le").swap16(),
      utf32,
      (text) => utf32(text).swap32(),
    );
    const prefix = fc.constantFrom("", "\ufeff", "/* */", ")]}'\n", "#\n", " ".repeat(2000));
    const plain = { pairs: [["method", "tools/call"]] };
    fc.assert(
      fc.property(encoding, prefix, coins, fc.nat(40), (encode, before, flips, firstChunk) => {
        const body = encode(before + write(plain, flips));
        expect(startsAsOtherData(body.subarray(0, firstChunk)) || startsAsOtherData(body)).toBe(false);
        expect(mayNameToolMethod({}, body)).toBe(true);
      }),
    );
  });

  test.each([
    ["a byte order mark", `\ufeff${call("echo")}`, {}, "one JSON value"],
    ["a second value", `${call("echo")}\n${call("shell")}`, {}, "one JSON value"],
    ["bytes that are not UTF-8", Buffer.from(call("sh\xc0ell"), "latin1"), {}, "one JSON value"],
    ["compression", call("echo"), { "content-encoding": "gzip" }, "Content-Encoding"],
    ["compression under CGI's spelling", call("echo"), { content_encoding: "br" }, "Content-Encoding"],
    ["UTF-7", call("+AHM-hell"), { "content-type": "application/json; charset=utf-7" }, "Content-Type"],
    ["a form", call("echo"), { "content-type": "application/x-www-form-urlencoded; application/json" }, "Content-Type"],
    ["a second type", call("echo"), { content_type: "application/json; charset=utf-7" }, "Content-Type"],
    ["101 keys", `{${Array(101).fill('"a":1')}}`, {}, "100 keys"],
    ["a batch of 101", `[${Array(101).fill(call("echo"))}]`, {}, "100 messages"],
    ["another tool in Mcp-Name", call("echo"), { "mcp-name": "shell" }, "same as the body"],
    ["another tool in Mcp_Name", call("echo"), { "mcp-name": "echo", mcp_name: "shell" }, "same as the body"],
    [
      "a name that Mcp-Name would decode",
      call("=?base64?c2hlbGw=?="),
      { "mcp-name": "=?base64?c2hlbGw=?=" },
      "same as",
    ],
    ["another method in Mcp-Method", '{"method":"ping"}', { "mcp-method": "tools/call" }, "same as the body"],
    ["a call in headers alone", "", { "mcp-method": "tools/call", "mcp-name": "shell" }, "same as the body"],
  ])("refuses %s", (_, body, headers, fix) => {
    expect(read(body, headers)).toEqual({ refused: "invalid_mcp_request", detail: expect.stringContaining(fix) });
  });

  test("takes headers that agree with the body, a response, and an id that no number can hold", () => {
    for (const name of ["echo", "=?base64?ZWNobw==?="])
      expect(read(call("echo"), { "mcp-method": "tools/call", "mcp-name": name }).list[0].tool).toBe("echo");
    expect(read('{"id":12345678901234567890,"result":{}}').list).toEqual([{ id: "12345678901234567890" }]);
  });
});

test("a pattern matches as the regular expression that it stands for", () => {
  const text = (...letters) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(text("a", "b", "*"), text("a", "b"), (name, tool) => {
      const denying = new ServerRules(mcp.parse({ tools: [{ name, access: "deny" }] }));
      const matches = new RegExp(`^${name.replaceAll("*", ".*")}$`).test(tool);
      expect(denying.decide({}, tool, undefined, { now: 0 }).allowed).toBe(!matches);
    }),
  );
});

describe("filtering a response", () => {
  const list = (...names) => ({ id: 1, result: { tools: names.map((name) => ({ name, title: "é" })) } });
  const through = (filter, text, cuts = []) => {
    const bytes = Buffer.from(text);
    const ends = [...cuts.map((cut) => cut % bytes.length).sort((one, other) => one - other), bytes.length];
    const sent = ends.map((end, at) => filter.write(bytes.subarray(ends[at - 1] ?? 0, end)));
    return { beforeEnd: Buffer.concat(sent).toString(), atEnd: filter.end().toString() };
  };

  test("an event stream loses its closed tools and nothing else, however it is cut and its lines end", () => {
    fc.assert(
      fc.property(fc.constantFrom("\n", "\r\n", "\r"), fc.nat(1), fc.array(fc.nat()), (lineEnd, indent, cuts) => {
        const data = JSON.stringify(list("echo", "shell", "SHELL"), null, indent).replace(/^/gm, "data: ");
        const before = ': ping\n\nid: 1\ndata: {"method":"notifications/progress"}\n\n'.replaceAll("\n", lineEnd);
        const stream = before + `event: message\n${data}\nid: 2\n\n`.replaceAll("\n", lineEnd);
        const { beforeEnd, atEnd } = through(eventFilter(isOpen), stream, cuts);
        expect([beforeEnd.slice(0, before.length), atEnd]).toEqual([before, ""]);
        const lines = beforeEnd.slice(before.length).split(lineEnd);
        expect(lines.filter((line) => !line.startsWith("data: "))).toEqual(["event: message", "id: 2", "", ""]);
        expect(JSON.parse(lines.flatMap((line) => /^data: (.*)/.exec(line)?.[1] ?? []).join(""))).toEqual(list("echo"));
      }),
    );
  });

  test("JSON keeps large numbers and other answers, and is no longer for a shared cache", () => {
    const answer = (tools, scope) =>
      `[{"id":2,"result":{}}, {"result":{"cacheScope":"${scope}","tools":[${tools}],"nextCursor":"x"}}]`;
    const echo = '{"name":"echo","max":9223372036854775807}';
    expect(through(jsonFilter(isOpen), answer(`{"name":"shell"},${echo}`, "public"), [9]).atEnd).toBe(
      answer(echo, "private"),
    );
  });

  test.each([jsonFilter, eventFilter])("a message that is too long to hold fails the response", (filterOf) => {
    expect(() => filterOf(isOpen).write(Buffer.alloc(MAX_HELD_CHARACTERS + 1, "d"))).toThrow("too long");
  });
});
