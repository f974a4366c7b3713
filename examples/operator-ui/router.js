import { getConnInfo } from "@hono/node-server/conninfo";
import { Hono } from "hono";

/** A second service, which Foyer does not stand in front of. `foyerUrl` is Foyer's URL inside the cluster. */
export function createRouter(foyerUrl) {
  return new Hono().all("*", async (c) => {
    const headers = {
      authorization: c.req.header("authorization") ?? "",
      // Each caller then has rate limits of their own.
      "x-forwarded-for": getConnInfo(c).remote.address,
    };
    const check = await fetch(`${foyerUrl}/_foyer/api/token?app=router`, { headers });
    const answer = await check.json();
    return check.ok ? c.json({ routedFor: answer.user.email }) : c.json({ error: answer.error }, check.status);
  });
}
