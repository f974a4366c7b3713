import { expect, test } from "vitest";
import { inEveryShape } from "../shapes/index.ts";
import { openEvents, openSocket } from "../shapes/streams.ts";
import { DAY } from "../support/foyer.ts";

const settings = ({ port }) => ({
  apps: [{ name: "app" }, { name: "wiki", url: `http://wiki.localhost:${port}` }],
});

inEveryShape(settings, (site, can) => {
  const wiki = () => `http://wiki.localhost:${site.port}`;

  test("signing out needs the CSRF token, and leaves a copied cookie worthless", async () => {
    const ada = await site.signIn("ada@example.com");
    const copy = ada.copy();
    const page = await ada.navigate("/_foyer/logout");
    expect((await ada.post("/_foyer/logout", { form: {} })).status).toBe(403);
    expect((await ada.get("/private")).status).toBe(200);

    const [, csrfToken] = /name="csrfToken" value="([^"]+)"/.exec(page.text);
    const out = await ada.post("/_foyer/logout", { form: { csrfToken }, headers: { origin: site.url } });
    expect([out.status, out.location]).toEqual([303, `${site.url}/_foyer/signed-out`]);
    expect(ada.cookies().has("foyer_session")).toBe(false);
    expect((await copy.get("/private")).status).toBe(401);
  });

  test("a second host gets a cookie of its own, and signing out there signs out everywhere", async () => {
    const ada = await site.signIn("ada@example.com");
    const page = await ada.navigate(`${wiki()}/page?a=1`);
    expect(page.json).toMatchObject({ url: "/page?a=1", user: "ada@example.com" });
    expect((await site.agent().get("/private", { cookie: ada.cookieHeader(wiki()) })).status).toBe(401);
    expect((await site.agent().get(`${wiki()}/page`, { cookie: ada.cookieHeader() })).status).toBe(401);

    await ada.send("POST", `${wiki()}/_foyer/logout`, {});
    expect((await ada.get("/private")).status).toBe(401);
  });

  test("someone taken off the list is refused on their next request", async () => {
    site.reconfigure({ allow: { domains: ["example.com"], emails: ["guest@example.org"] } });
    const [guest, ada] = [await site.signIn("guest@example.org"), await site.signIn("ada@example.com")];
    expect((await guest.get("/private")).status).toBe(200);
    site.reconfigure({ allow: { domains: ["example.com"] } });
    expect([(await guest.get("/private")).status, (await ada.get("/private")).status]).toEqual([403, 200]);
  });

  if (can("close streams")) {
    test("signing out closes that person's event streams and WebSockets, and nobody else's", async () => {
      const [ada, grace] = [await site.signIn("ada@example.com"), await site.signIn("grace@example.com")];
      const streamsOf = async (agent) => [await openEvents(agent, "/a/stream"), await openSocket(agent, "/live")];
      const [adas, graces] = [await streamsOf(ada), await streamsOf(grace)];
      expect([...adas, ...graces].map(({ status }) => status)).toEqual([200, 101, 200, 101]);
      await ada.send("POST", "/_foyer/logout", {});
      await expect.poll(() => adas.map(({ isOpen }) => isOpen)).toEqual([false, false]);
      expect(await graces[1].echo("still here")).toBe("still here");
      expect(graces[0].isOpen).toBe(true);
    });

    test("a stream that its client has left is forgotten", async () => {
      await expect.poll(() => site.engine.streams.size).toBe(0);
      const stream = await openEvents(await site.signIn("ada@example.com"), "/a/stream");
      expect(site.engine.streams.size).toBe(1);
      stream.close();
      await expect.poll(() => site.engine.streams.size).toBe(0);
    });
  }

  test("a session that lies idle ends", async () => {
    const ada = await site.signIn("ada@example.com");
    expect((await ada.get("/private")).status).toBe(200);
    site.clock.advance(31 * DAY);
    expect((await ada.get("/private")).status).toBe(401);
  });
});
