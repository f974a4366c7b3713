import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { times } from "../store/backends.ts";
import { later } from "../support/cleanup.ts";
import { loopbackFetch, startFoyer } from "../support/foyer.ts";
import { callbackFor, startFoyerWithIdp } from "../support/idp.ts";
import { listen } from "../support/ports.ts";
import { revoke, statusOf } from "./load.ts";

async function servesOthers(foyer) {
  const bob = await foyer.signIn("bob@example.com");
  const statuses = [await statusOf(bob), await statusOf(bob, "/_foyer/readyz"), await revoke(bob), await statusOf(bob)];
  expect(statuses).toEqual([200, 200, 200, 401]);
}

test("clients that stall in their headers or their bodies hold up nobody", async () => {
  const foyer = await startFoyer();
  const ada = await foyer.signIn("ada@example.com");
  const head = `HTTP/1.1\r\nHost: 127.0.0.1:${foyer.port}\r\nOrigin: ${foyer.url}\r\nCookie: ${ada.cookieHeader()}\r\n`;
  const body = "Content-Type: application/json\r\nContent-Length: 100\r\n\r\n{";
  const beginnings = [`GET / ${head}`, `POST /upload ${head}${body}`, `POST /_foyer/api/tokens ${head}${body}`];
  const stalled = await times(150, async (at) => {
    const socket = connect(foyer.port, "127.0.0.1");
    later(() => void socket.destroy());
    await once(socket, "connect");
    socket.write(beginnings[at % 3]);
    return socket;
  });
  await expect.poll(() => foyer.app.seen.length).toBe(50);
  await servesOthers(foyer);
  expect(stalled.filter(({ bytesRead }) => bytesRead > 0)).toEqual([]);
});

test("a provider that hangs in the middle of sign-ins holds up nobody", async () => {
  const unanswered = [];
  const silent = await listen(createServer((request) => unanswered.push(request.socket)));
  const fetch = (url, init) => loopbackFetch(init?.method === "POST" ? silent : url, init);
  const foyer = await startFoyerWithIdp({ allow: { anyone: true } }, { fetch });
  const agents = await times(12, foyer.agent);
  const callbacks = await Promise.all(agents.map((agent, at) => callbackFor(agent, `u${at}@example.com`)));
  const finishing = agents.map((agent, at) => statusOf(agent, callbacks[at]));
  await expect.poll(() => unanswered.length).toBe(12);
  await servesOthers(foyer);
  expect(unanswered.filter(({ destroyed }) => destroyed)).toEqual([]);
  for (const socket of unanswered) socket.destroy();
  expect(new Set(await Promise.all(finishing))).toEqual(new Set([502]));
});
