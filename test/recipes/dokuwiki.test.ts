// Runs the DokuWiki recipe: a page is edited through Foyer, nginx and PHP, and the change has its author's name.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { unpackFromDebian } from "../support/cached-programs.ts";
import { startNginx } from "../support/nginx.ts";
import { freePort } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { ADA, outcome } from "../tokens/support.ts";
import { recipe, startRecipe, untilListening, userShell } from "./support.ts";

/** Debian's package names its own folders in its links and files. */
const relocation = (folder) => `cd "${folder}"
  find . -lname '/*' | while read link; do ln -sfn "${folder}$(readlink "$link")" "$link"; done
  sed -i -E "s#(['\\"])(/etc/dokuwiki|/var/lib/dokuwiki)#\\1${folder}\\2#g" usr/share/dokuwiki/inc/preload.php etc/dokuwiki/dokuwiki.php
  [ ! -d usr/share/php ] || sed -i "s#'/usr/share/php#'${folder}/usr/share/php#" usr/share/dokuwiki/vendor/composer/autoload_static.php`;

it("DokuWiki records a change under the name that Foyer gives", needing("php-cgi", "nginx", "apt-get"), async () => {
  const [folder, shell] = [await unpackFromDebian("dokuwiki", /phpseclib/), userShell()];
  const socket = join(shell.home, "php.sock");
  const [config, nginx, local] = recipe("DokuWiki", {
    ":8085": `:${await freePort()}`,
    "/usr/share/dokuwiki": join(folder, "usr/share/dokuwiki"),
    "/run/php/php-fpm.sock": socket,
  });
  await shell.ok(relocation(folder));
  writeFileSync(join(folder, "etc/dokuwiki/local.php"), local);
  // This serves FastCGI as php-fpm does, whose package would start a service.
  shell.serve(`php-cgi -d session.save_path=${shell.home} -b ${socket}`);
  await Promise.all([startNginx(nginx), untilListening({ path: socket })]);
  const foyer = await startRecipe(config);
  const ada = await foyer.signIn(ADA);

  const editor = await ada.navigate("/doku.php?id=plans&do=edit");
  const [, sectok] = /name="sectok" value="(\w*)"/.exec(editor.text);
  const form = { id: "plans", sectok, wikitext: "Paint the hall", "do[save]": "1" };
  const saved = await ada.post("/doku.php", { form, headers: { origin: foyer.url, "remote-user": "forged" } });
  expect(saved.location).toBe(`${foyer.url}/doku.php?id=plans`);
  expect((await ada.navigate(saved.location)).text).toContain("Paint the hall");
  expect(readFileSync(join(folder, "var/lib/dokuwiki/data/meta/plans.changes"), "utf8").split("\t")).toContain(ADA);
  expect((await ada.get("/install.php")).status).toBe(404);
  expect(outcome(await foyer.agent().get("/doku.php?id=plans"))).toBe("401 unauthenticated");
});
