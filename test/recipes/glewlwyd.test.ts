// Runs the Glewlwyd recipe: a person signs in to Foyer at a real Glewlwyd.
import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { Agent } from "../support/agent.ts";
import { unpackFromDebian } from "../support/cached-programs.ts";
import { startFoyer } from "../support/foyer.ts";
import { freePort } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { ADA } from "../tokens/support.ts";
import { recipe, untilListening, userShell } from "./support.ts";

const GLEWLWYD_SECRET = "aClientSecret0123456789";
const PERSON = { username: "ada", password: "a password of Ada's" };

async function startGlewlwyd(port) {
  const [folder, shell] = [await unpackFromDebian("glewlwyd", /^lib/), userShell()];
  const modules = join(folder, "usr/lib/glewlwyd");
  writeFileSync(
    join(shell.home, "glewlwyd.conf"),
    `port=${port}
    bind_address="127.0.0.1"
    external_url="http://127.0.0.1:${port}"
    login_url="login.html"
    api_prefix="api"
    log_mode="console"
    cookie_secure=0
    user_module_path="${modules}/user"
    client_module_path="${modules}/client"
    user_auth_scheme_module_path="${modules}/scheme"
    plugin_module_path="${modules}/plugin"
    database={ type="sqlite3"; path="glewlwyd.db"; }`,
  );
  const schema = join(folder, "usr/share/dbconfig-common/data/glewlwyd/install/sqlite3");
  await shell.ok(`sqlite3 -cmd "pragma synchronous = off" glewlwyd.db < ${schema}`);
  const libraries = `$(echo ${folder}/usr/lib/*-linux-gnu*)`;
  shell.serve(`env LD_LIBRARY_PATH=${libraries} ${folder}/usr/bin/glewlwyd --config-file=glewlwyd.conf`);
  await untilListening({ host: "127.0.0.1", port });
}

async function call(agent, method, target, json) {
  const { status, text } = await agent.request(target, { method, json });
  expect(status, `${target}: ${text}`).toBe(200);
}

it("a person signs in at Glewlwyd, and only under trustEmail", needing("apt-get", "sqlite3"), async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const [config, plugin, client] = recipe("Glewlwyd", { "https://id.example.com": url });
  await startGlewlwyd(port);

  const admin = new Agent(url);
  // The account that Glewlwyd's schema creates.
  await call(admin, "POST", "/api/auth/", { username: "admin", password: "password" });
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const [cert, key] = [
    publicKey.export({ type: "spki", format: "pem" }),
    privateKey.export({ type: "pkcs1", format: "pem" }),
  ];
  const parameters = { "jwt-type": "rsa", "jwt-key-size": "256", cert, key, ...JSON.parse(plugin) };
  await call(admin, "POST", "/api/mod/plugin/", { module: "oidc", name: "oidc", parameters });
  await call(admin, "POST", "/api/client/", { ...JSON.parse(client), password: GLEWLWYD_SECRET });
  await call(admin, "POST", "/api/user/", { ...PERSON, name: "Ada", email: ADA, scope: ["openid"] });

  /** Makes the calls that Glewlwyd's sign-in page makes, and returns the page where the browser ends. */
  async function signIn(browser) {
    const { location } = await browser.navigate("/_foyer/start/glewlwyd", { stopAt: /login\.html/ });
    await call(browser, "POST", `${url}/api/auth/`, PERSON);
    await call(browser, "PUT", `${url}/api/auth/grant/foyer`, { scope: "openid" });
    return browser.navigate(`${new URL(location).searchParams.get("callback_url")}&g_continue`);
  }
  const settings = parse(config);
  const foyer = await startFoyer(settings, { env: { GLEWLWYD_SECRET } });
  expect((await signIn(foyer.agent())).json.headers).toMatchObject({ "remote-user": ADA, "remote-name": "Ada" });
  foyer.reconfigure({ providers: [{ ...settings.providers[0], trustEmail: false }] });
  expect((await signIn(foyer.agent())).text).toContain("email_not_verified");
});
