import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createFoyer, type FoyerConfig } from "foyer-auth";
import { signInAs, startMockIdp } from "foyer-auth/testing";

export const EMAIL = "ada@example.com";

export const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
export const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

const idp = await startMockIdp();
const config: FoyerConfig = {
  publicUrl: url,
  secret: "a-secret-for-checks-0123456789-abcdefghij",
  providers: [idp.provider],
  allow: { emails: [EMAIL] },
};
export const foyer = await createFoyer(config);

/** `send` reaches an app that answers with the caller's address. */
export async function expectGuarded(send: (request: Request) => Response | Promise<Response>): Promise<void> {
  const { headers } = await signInAs(foyer, EMAIL);
  assert.equal((await send(new Request(url))).status, 401);
  assert.equal(await (await send(new Request(url, { headers }))).text(), EMAIL);
}

/** The process must then end by itself. */
export async function stop(): Promise<void> {
  server.close().closeAllConnections();
  await Promise.all([foyer.close(), idp.close()]);
}
