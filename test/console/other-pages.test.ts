import { describe, expect, test } from "vitest";
import { OPERATOR } from "../../src/audit/events.ts";
import { invite } from "../../src/engine/invite.ts";
import { faultsOf } from "../support/axe.ts";
import { newPage } from "../support/chromium.ts";
import { lacks } from "../support/programs.ts";
import { ADA, giveFactors, HOSTILE, startConsole, tokenOf } from "./support.ts";

describe.skipIf(lacks("chromium"))("the pages outside the console", () => {
  test("pass axe and fit a phone, in light and dark", async () => {
    const foyer = await startConsole({ passkeys: true });
    const { link } = await invite(foyer.core, OPERATOR, { email: "new@example.com" });
    const ada = await foyer.signIn(ADA, { name: HOSTILE });
    await tokenOf(ada);
    await giveFactors(foyer, await foyer.idOf(ADA), foyer.clock(), HOSTILE);
    const page = await newPage({ viewport: { width: 360, height: 740 } });
    const faults = [];
    const look = async (path, status = 200) => {
      expect((await page.goto(new URL(path, foyer.url).href)).status(), path).toBe(status);
      for (const colorScheme of ["light", "dark"]) {
        await page.emulateMedia({ colorScheme });
        faults.push(...(await faultsOf(page)).map((fault) => `${path}, ${colorScheme}: ${fault}`));
      }
    };
    for (const path of ["/_foyer/login", "/_foyer/signed-out", link]) await look(path);
    await page.context().addCookies([...ada.cookies()].map(([name, value]) => ({ name, value, url: foyer.url })));
    for (const path of ["account", "account/tokens", "oauth/device", "logout"]) await look(`/_foyer/${path}`);
    await look("/edit/1", 403);
    foyer.clock.advance(3_600_000);
    await look("/_foyer/step-up?within=15m");
    expect(faults).toEqual([]);
  }, 180_000);
});
