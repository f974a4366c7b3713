import { example, serveApp } from "../launch.js";
import { app } from "./app.js";
import { createRouter } from "./router.js";

const ui = await example(import.meta.url, {
  accounts: [
    "operator@example.com",
    "operator@example.org",
    { email: "guest@mail.example.org", hostedDomain: false },
    { email: "stranger@mail.example.org", hostedDomain: false },
  ],
  modes: ["mock", "dev", "closed"],
});
const router = await serveApp(createRouter(`http://127.0.0.1:${ui.port}`));
ui.set({
  ...(ui.mode === "mock" && ui.google),
  GOOGLE_SIGN_IN: ui.mode === "mock",
  DEV_SIGN_IN: ui.mode === "dev",
  FOYER_SECRET: ui.secret("secret"),
  UI_UPSTREAM: await serveApp(app),
  ROUTER_URL: router,
});
await ui.runGateway();
ui.announce(
  `Open ${ui.url}/docs/`,
  `Make a token at ${ui.url}/_foyer/account, then: curl -H "Authorization: Bearer TOKEN" ${router}`,
);
