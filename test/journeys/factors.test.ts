import { hash } from "@node-rs/argon2";
import { expect, test } from "vitest";
import { inEveryShape } from "../shapes/index.ts";
import { submit } from "../support/forms.ts";
import { MINUTE } from "../support/foyer.ts";
import { enrolTotp, passTotp } from "../support/totp.ts";

const password = "a long enough password";
const users = [{ username: "ada", email: "ada@example.com", hash: await hash(password) }];

const settings = { passwords: { users }, rules: [{ path: "/danger", stepUp: "5m" }] };

inEveryShape(settings, (site) => {
  test("a password leads to the page that was asked for, and a wrong one nowhere", async () => {
    const ada = site.agent();
    const page = await ada.navigate("/report?a=1");
    expect((await submit(ada, page, 'name="password"', { username: "ada", password: "wrong" })).status).toBe(401);
    expect((await ada.get("/report")).status).toBe(401);
    const { json } = await submit(ada, page, 'name="password"', { username: "ada", password });
    expect(json).toMatchObject({
      url: "/report?a=1",
      user: "ada@example.com",
    });
  });

  test("a route with stepUp asks for a fresh code from the authenticator app", async () => {
    const grace = await site.signIn("grace@example.com");
    const app = await enrolTotp(grace, { clock: site.clock, home: site.url });
    expect((await grace.get("/danger")).status).toBe(200);

    site.clock.advance(6 * MINUTE);
    const stale = await grace.get("/danger");
    expect([stale.status, stale.json.error]).toEqual([401, "step_up_required"]);
    await passTotp(grace, await grace.navigate("/danger"), app);
    expect((await grace.get("/danger")).json.user).toBe("grace@example.com");
  });
});
