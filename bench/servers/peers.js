// Each peer with its fastest documented settings: node peers.js KIND PORT ISSUER
// Opening /login signs a new person in, and leaves the cookies that the load is then made with.
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import express from "express";
import { keepNextTickFast } from "../../dist/http/next-tick.js";

// Foyer does this, so its peers do too.
keepNextTickFast();

const [kind, port, issuer] = process.argv.slice(2);
const baseURL = `http://127.0.0.1:${port}`;
const secret = randomUUID() + randomUUID();
const someone = () => `${randomUUID().slice(0, 8)}@example.com`;

const HANDLERS = {
  async "better-auth"() {
    const { betterAuth } = await import("better-auth");
    const { memoryAdapter } = await import("better-auth/adapters/memory");
    const { fromNodeHeaders } = await import("better-auth/node");
    const auth = betterAuth({
      baseURL,
      secret,
      database: memoryAdapter({ user: [], session: [], account: [], verification: [] }),
      session: { cookieCache: { enabled: true, maxAge: 24 * 3600 } },
      // Signing up is not measured.
      emailAndPassword: { enabled: true, password: { hash: async (text) => text } },
      rateLimit: { enabled: false },
      telemetry: { enabled: false },
    });
    return async (request, response) => {
      if (request.url === "/login") {
        const body = { name: "A Person", email: someone(), password: randomUUID() };
        const { headers } = await auth.api.signUpEmail({ body, returnHeaders: true });
        return response.writeHead(200, { "set-cookie": headers.getSetCookie() }).end();
      }
      const session = await auth.api.getSession({ headers: fromNodeHeaders(request.headers) });
      response.writeHead(session ? 200 : 401, { "content-type": "text/plain" }).end(`hello ${session?.user.email}`);
    };
  },

  async "express-openid-connect"() {
    const { auth } = (await import("express-openid-connect")).default;
    const options = {
      issuerBaseURL: issuer,
      baseURL,
      clientID: "bench",
      clientSecret: "bench-secret",
      secret,
      authorizationParams: { response_type: "code", scope: "openid email profile" },
      // A rolling session seals a new cookie into every answer.
      session: { rolling: false, rollingDuration: false, absoluteDuration: 24 * 3600 },
      enableTelemetry: false,
    };
    return express()
      .use(auth(options))
      .use((request, response) => response.send(`hello ${request.oidc.user.email}`));
  },

  async authjs() {
    const { getSession } = await import("@auth/express");
    const { encode } = await import("@auth/core/jwt");
    const config = { secret, trustHost: true, providers: [], session: { strategy: "jwt" } };
    const name = "authjs.session-token";
    return express()
      .get("/login", async (_, response) => {
        const token = { name: "A Person", email: someone(), sub: randomUUID() };
        response.cookie(name, await encode({ token, secret, salt: name })).end();
      })
      .use(async (request, response) => {
        const session = await getSession(request, config);
        response.status(session ? 200 : 401).send(`hello ${session?.user.email}`);
      });
  },
};

createServer(await HANDLERS[kind]()).listen(port, "127.0.0.1", () => console.log("ready"));
