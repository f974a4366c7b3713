// Stands in for Cloudflare Access and its tunnel. It signs an assertion for whoever the visitor says they are.
import { request } from "node:http";
import { parse, serialize } from "cookie";
import { html } from "hono/html";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { page } from "../page.js";

const { publicKey, privateKey } = await generateKeyPair("RS256");
const key = { ...(await exportJWK(publicKey)), kid: crypto.randomUUID(), alg: "RS256" };

/** `audiences` has the AUD tag of each guarded host. Requests for other hosts go to Foyer with no assertion. */
export function createAccess({ issuer, audiences, foyerPort, emails }) {
  const choices = (next) =>
    emails.map(
      (email) => html`<li><a href="/cdn-cgi/access/login?${new URLSearchParams({ email, next })}">${email}</a></li>`,
    );
  const question = (next) =>
    html`<p>Who are you? Pick the person whom you sign in to Foyer as.</p><ul>${choices(next)}</ul>`;

  return async (req, res) => {
    const { pathname, searchParams } = new URL(req.url, issuer);
    const ask = (next) =>
      res.writeHead(403, { "content-type": "text/html" }).end(page("Stand-in for Cloudflare Access", question(next)));

    if (pathname === "/cdn-cgi/access/certs") return res.end(JSON.stringify({ keys: [key] }));
    if (pathname === "/cdn-cgi/access/login") {
      if (!searchParams.has("email")) return ask("/");
      const cookie = serialize("access_as", searchParams.get("email"), { path: "/", httpOnly: true });
      const next = new URL(searchParams.get("next") ?? "/", issuer);
      return res
        .writeHead(302, { "set-cookie": cookie, location: `http://${req.headers.host}${next.pathname}${next.search}` })
        .end();
    }

    const headers = { ...req.headers, "x-forwarded-for": req.socket.remoteAddress, "foyer-relayed": "1" };
    const audience = audiences.get(req.headers.host);
    if (audience) {
      const email = parse(req.headers.cookie ?? "").access_as;
      const service = req.headers["cf-access-client-id"];
      if (!email && !service) return ask(req.url);
      const claims = service ? { sub: "", common_name: service } : { sub: email, email };
      headers["cf-access-jwt-assertion"] = await new SignJWT({ ...claims, type: "app", iss: issuer, aud: [audience] })
        .setProtectedHeader({ alg: key.alg, kid: key.kid })
        .setIssuedAt(Math.floor(Date.now() / 1000))
        .setExpirationTime(Math.floor(Date.now() / 1000) + 3600)
        .sign(privateKey);
    }
    const onward = request(
      { host: "127.0.0.1", port: foyerPort, method: req.method, path: req.url, headers },
      (answer) => answer.pipe(res.writeHead(answer.statusCode, answer.headers)),
    );
    req.pipe(onward.on("error", () => res.destroy()));
  };
}
