/** Tests that earlier decisions are looked at again, and that no slow party delays it. */

import { describe, expect, test, vi } from "vitest";
import { foyerOf } from "../../src/adapters/foyer.ts";
import { Dispatcher } from "../../src/gateway/dispatcher.ts";
import { whileAllowed } from "../../src/routes/while-allowed.ts";
import { HASH } from "../factors/setup.ts";
import { openEvents, openSocket } from "../shapes/streams.ts";
import { later } from "../support/cleanup.ts";
import { AUDIENCE, startEdge } from "../support/edge.ts";
import { loopbackFetch, SECRET, startFoyer } from "../support/foyer.ts";
import {
  ADA,
  answerDevice,
  BOB,
  bearer,
  confirmedCode,
  KEY,
  oauth,
  outcome,
  startDevice,
  WIKI,
} from "../tokens/support.ts";
import { OWN_ROWS } from "./route-table.ts";

/** A fetch whose calls wait from `stall` until `resume`. */
function slowNetwork() {
  let stalled;
  const network = {
    waiting: 0,
    resume: () => {},
    stall() {
      stalled = new Promise((resolve) => (network.resume = resolve));
    },
    async fetch(...given) {
      if (stalled) network.waiting++;
      await stalled;
      return loopbackFetch(...given);
    },
  };
  return network;
}

const gateOf = ({ issuer }, more = {}) => ({ type: "cloudflare", issuer, audience: AUDIENCE, mode: "gate", ...more });

describe("while one app's edge keys stall after a reload", () => {
  async function start() {
    const edge = await startEdge();
    const network = slowNetwork();
    const apps =
      (more) =>
      ({ upstream }) => ({
        apps: [
          { name: "app", upstream },
          { name: "wiki", url: WIKI, upstream, edge: gateOf(edge, more) },
        ],
      });
    const foyer = await startFoyer(apps(), { fetch: network.fetch });
    later(() => network.resume());
    foyer.reconfigure({ apiKeys: [{ name: "ci", key: KEY }] });
    const behind = await openEvents(foyer.agent(), `${WIKI}/stream`, {
      ...bearer(KEY),
      ...(await edge.service("1.access")),
    });
    expect(behind.status).toBe(200);
    network.stall();
    return { foyer, network, behind, changedGate: apps({ groupsClaim: "teams" }) };
  }

  test.each([
    ["signs out", (_, ada) => ada.send("POST", "/_foyer/logout")],
    ["is taken off the list", (foyer) => foyer.reconfigure({ allow: { emails: [BOB] } })],
  ])("the stream of someone at another app who %s is closed", async (_, revoke) => {
    const { foyer, network, behind, changedGate } = await start();
    const ada = await foyer.signIn(ADA);
    const hers = await openEvents(ada, "/stream");
    foyer.reconfigure(changedGate);
    await expect.poll(() => network.waiting).toBe(1);
    await revoke(foyer, ada);
    await expect.poll(() => hers.isOpen).toBe(false);
    expect(behind.isOpen).toBe(true);
  });

  test("a stream at that app is closed when its key is removed", async () => {
    const { foyer, network, behind } = await start();
    foyer.reconfigure({ apiKeys: [] });
    await expect.poll(() => behind.isOpen).toBe(false);
    expect(network.waiting).toBe(0);
  });
});

describe("a request that waits while the configuration is reloaded is judged anew in full", () => {
  test.each([
    ["ticket: require", "/pay", () => ({ rules: [{ path: "/pay", ticket: "require" }] }), "ticket_required"],
    ["csrf: token", "/pay", (edge) => ({ app: { edge, csrf: "token" } }), "csrf_failed"],
    [
      "another audience",
      "/_foyer/api/tickets",
      (edge) => ({ app: { edge: { ...edge, audience: "b".repeat(64) } } }),
      "edge_required",
    ],
  ])("and meets %s at %s", async (_, path, change, error) => {
    const edge = await startEdge();
    const network = slowNetwork();
    const foyer = await startFoyer({ app: { edge: gateOf(edge) } }, { fetch: network.fetch });
    const ada = await foyer.signIn(ADA);
    network.stall();
    const answer = ada.post(path, { json: {}, headers: await edge.person(ADA) });
    await expect.poll(() => network.waiting).toBe(1);
    foyer.reconfigure(change(gateOf(edge)));
    network.resume();
    expect([(await answer).json.error, foyer.app.seen]).toEqual([error, []]);
  });
});

describe("a reload closes", () => {
  test("a stream that has come to need a ticket, but not one that was opened with a ticket", async () => {
    const foyer = await startFoyer({ rules: [{ path: "/a/**", ticket: "require" }] });
    const ada = await foyer.signIn(ADA);
    const { ticket } = await foyerOf(foyer.engine).issueTicket({ path: "/a/stream" });
    const withTicket = await openEvents(ada, "/a/stream", { "foyer-ticket": ticket });
    const without = await openEvents(ada, "/b/stream");
    foyer.reconfigure({ rules: [{ path: "/**", ticket: "require" }] });
    await expect.poll(() => without.isOpen).toBe(false);
    expect([withTicket.isOpen, foyer.engine.streams.size]).toEqual([true, 1]);
  });

  test("a WebSocket from an origin that is no longer listed", async () => {
    const foyer = await startFoyer({ app: { cors: [WIKI] } });
    const ada = await foyer.signIn(ADA);
    const [own, foreign] = [await openSocket(ada, "/socket"), await openSocket(ada, "/socket", { origin: WIKI })];
    expect(foreign.status).toBe(101);
    foyer.reconfigure({ app: {} });
    await expect.poll(() => foreign.isOpen).toBe(false);
    expect(own.isOpen).toBe(true);
  });
});

test.each([
  ["has no assertion", false, "403 edge_required"],
  ["has one that cannot be checked", true, "502 provider_unavailable"],
])("no route that leads to a session serves a request that %s", async (_, isDown, refusal) => {
  const edge = await startEdge();
  const foyer = await startFoyer({
    app: { edge: gateOf(edge), oidc: { redirectUris: [`${WIKI}/callback`] } },
    passkeys: true,
    accessRequests: true,
    passwords: { users: [{ username: "ada", hash: HASH }] },
    publicUrl: WIKI,
  });
  edge.isDown = isDown;
  const headers = isDown ? await edge.person(ADA) : {};
  const rows = OWN_ROWS.filter(
    ({ access, path }) => access === "anyone" && !["/me", "/login", "/logout", "/signed-out"].includes(path),
  );
  expect(rows.map(({ path }) => path)).toContain("/passkey");
  for (const { method, path } of rows) {
    const answer = await foyer.agent().request(`/_foyer${path.replace(":provider", "idp")}`, { method, headers });
    expect(`${path} ${outcome(answer)}`).toBe(`${path} ${refusal}`);
  }
});

describe.each(["store", "cookie"])("with session.mode: %s, a terminal that was confirmed", (mode) => {
  const NEXT = `another-${SECRET}`;
  const user = (hash) => ({ passwords: { users: [{ username: "ada", hash }] } });

  test.each([
    ["a new secret was added", { secret: [NEXT, SECRET] }, "200"],
    ["its secret was dropped", { secret: NEXT }, "400 invalid_grant"],
    ["its person was taken off the list", { allow: { emails: [BOB] } }, "400 invalid_grant"],
  ])("before %s is judged by the confirming cookie", async (_, change, expected) => {
    const foyer = await startFoyer({ session: { mode } });
    const form = await confirmedCode(await foyer.signIn(ADA));
    foyer.reconfigure(change);
    expect(outcome(await oauth(foyer.agent(), "token", form))).toBe(expected);
  });

  test("during a rotation gets no token once the cookie's own secret is dropped", async () => {
    const foyer = await startFoyer({ session: { mode } });
    const ada = await foyer.signIn(ADA);
    foyer.reconfigure({ secret: [NEXT, SECRET] });
    const device = await startDevice(foyer);
    expect((await answerDevice(ada, device)).status).toBe(200);
    foyer.reconfigure({ secret: NEXT });
    expect(outcome(await oauth(foyer.agent(), "token", device.poll))).toBe("400 invalid_grant");
  });

  test("gets no token once the password has changed", async () => {
    const foyer = await startFoyer({ session: { mode }, ...user(HASH) });
    const ada = foyer.agent();
    await ada.post("/_foyer/password", { json: { username: "ada", password: "password" } });
    const form = await confirmedCode(ada);
    foyer.reconfigure(user(HASH.replace("nf65", "nf66")));
    expect(outcome(await oauth(foyer.agent(), "token", form))).toBe("400 invalid_grant");
  });
});

test("a download that is sent in pieces keeps every character whole", async () => {
  const text = `a${"😀".repeat(20_000)}`;
  const pieces = [];
  for await (const piece of whileAllowed([text], async () => true)) pieces.push(Buffer.from(piece));
  expect([pieces.length, Buffer.concat(pieces).toString() === text]).toEqual([3, true]);
});

test("a request that waits for the reverse proxy to load is not forwarded once access has ended", async () => {
  const { loadProxy } = Dispatcher.prototype;
  const loading = vi.spyOn(Dispatcher.prototype, "loadProxy").mockResolvedValueOnce();
  later(() => loading.mockRestore());
  const foyer = await startFoyer();
  const [ada, bob] = [await foyer.signIn(ADA), await foyer.signIn(BOB)];
  let finishLoading;
  const loaded = new Promise((resolve) => (finishLoading = resolve));
  loading.mockImplementation(function () {
    return loaded.then(() => loadProxy.call(this));
  });
  const answers = [ada.get("/ada"), bob.get("/bob")];
  await expect.poll(() => loading.mock.calls.length).toBe(3);
  await ada.send("POST", "/_foyer/logout");
  finishLoading();
  expect((await Promise.all(answers)).map(outcome)).toEqual(["401 unauthenticated", "200"]);
});
