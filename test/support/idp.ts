import { startMockIdp } from "../../src/testing/mock-idp.ts";
import { linkOn } from "./agent.ts";
import { later } from "./cleanup.ts";
import { startFoyer, testClock } from "./foyer.ts";

/** The mock provider for the length of the test. Its `provider` goes into `providers`. */
export async function startIdp(options = {}) {
  const idp = await startMockIdp(options);
  later(idp.close);
  return idp;
}

/** `startFoyer` behind the mock provider, on one clock. `accounts` are for the picker. */
export async function startFoyerWithIdp(settings = {}, { accounts, clock = testClock(), ...options } = {}) {
  const idp = await startIdp({ accounts, clock });
  const all = (place) => ({
    providers: [idp.provider],
    ...(typeof settings === "function" ? settings(place) : settings),
  });
  return Object.assign(await startFoyer(all, { clock, ...options }), { idp });
}

/** The account picker that `from` leads to, by way of Foyer's sign-in page if that comes first. */
export async function openPicker(agent, from = "/_foyer/login", label = "Continue with") {
  const page = await agent.navigate(from);
  return page.text.includes("Choose an account") ? page : agent.click(page, label);
}

/** The URL that the provider sends `agent` back to once `email` is picked, not yet visited. */
export async function callbackFor(agent, email, from = undefined, label = undefined) {
  const picker = await openPicker(agent, from, label);
  const choice = linkOn(picker, "Cancel").replace(/cancel=1$/, `account=${encodeURIComponent(email)}`);
  return (await agent.get(choice)).location;
}

/** Signs `agent` in as `email`, starting at `from`, and returns the page where that ends. */
export async function signInThrough(agent, email, from = undefined, label = undefined) {
  return agent.navigate(await callbackFor(agent, email, from, label));
}

/** The same for a Chromium page that shows Foyer's sign-in page. */
export async function signInOnPage(page, email, label = "Continue with") {
  await page.getByRole("link", { name: label }).click();
  await page.getByLabel("Another address").fill(email);
  const { origin } = new URL(page.url());
  await page.getByRole("button", { name: "Next" }).click();
  await page.waitForURL((url) => url.origin !== origin);
}
