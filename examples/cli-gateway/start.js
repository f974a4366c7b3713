import { example, serveApp } from "../launch.js";
import { app } from "./app.js";

const gateway = await example(import.meta.url, {
  accounts: [
    "developer@example.com",
    { email: "stranger@example.org", name: "Another domain" },
    { email: "personal@example.com", name: "A personal account with a company email address", hostedDomain: false },
    { email: "unverified@example.com", name: "An email address that is not verified", emailVerified: false },
  ],
});
gateway.secret("secret");
gateway.set({ ...gateway.google, ALLOWED_DOMAIN: "example.com", API_UPSTREAM: await serveApp(app) });
await gateway.runGateway();
gateway.announce(
  `Open ${gateway.url} and sign in as developer@example.com.`,
  `From a terminal: node examples/cli-gateway/cli.js ${gateway.url}`,
);
