import { expect, test } from "vitest";
import { startFoyer } from "../support/foyer.ts";
import { signInThrough, startFoyerWithIdp } from "../support/idp.ts";
import { signInAtOidcProvider, startOidcProvider } from "../support/oidc-provider.ts";


test("the mock provider leads back to the deep link", async () => {
  const foyer = await startFoyerWithIdp();
  const page = await signInThrough(foyer.agent(), "ada@example.com", "/x?y=1");
  expect(page.json?.url, JSON.stringify(foyer.logs)).toBe("/x?y=1");
});

test("oidc-provider leads back to the deep link", async () => {
  const real = await startOidcProvider();
  const foyer = await startFoyer({ providers: [real.provider] });
  real.register(foyer.url);
  const page = await signInAtOidcProvider(foyer.agent(), "ada@example.com", "/x?y=1");
  expect(page.json?.url, JSON.stringify(foyer.logs)).toBe("/x?y=1");
});
