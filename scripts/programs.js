import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "./project.js";

/** The system programs that tests run, each with its Debian package and the suites that need it. A module has a `path`. */
export const TEST_PROGRAMS = {
  chromium: { debian: "chromium", suites: "browser" },
  nginx: { debian: "nginx-light", suites: "nginx" },
  caddy: { debian: "caddy", suites: "Caddy" },
  initdb: { debian: "postgresql", suites: "PostgreSQL" },
  pgbouncer: { debian: "pgbouncer", suites: "transaction pooler" },
  "redis-server": { debian: "redis-server", suites: "Redis" },
  tinyproxy: { debian: "tinyproxy-bin", suites: "forward proxy" },
  openssl: { debian: "openssl", suites: "https" },
  apache2: { debian: "apache2-bin", suites: "Apache" },
  mod_auth_openidc: {
    debian: "libapache2-mod-auth-openidc",
    suites: "mod_auth_openidc",
    path: "/usr/lib/apache2/modules/mod_auth_openidc.so",
  },
  authlib: { debian: "python3-authlib", suites: "Authlib", path: "/usr/lib/python3/dist-packages/authlib" },
  requests: { debian: "python3-requests", suites: "Authlib's HTTP", path: "/usr/lib/python3/dist-packages/requests" },
  git: { debian: "git", suites: "git" },
  fcgiwrap: { debian: "fcgiwrap", suites: "git" },
  rclone: { debian: "rclone", suites: "WebDAV" },
  cadaver: { debian: "cadaver", suites: "WebDAV" },
  prometheus: { debian: "prometheus", suites: "Prometheus" },
  "jupyter-notebook": { debian: "jupyter-notebook", suites: "Jupyter" },
  "php-cgi": { debian: "php-cgi", suites: "DokuWiki" },
  sqlite3: { debian: "sqlite3", suites: "Glewlwyd" },
  "apt-get": { debian: "apt", suites: "DokuWiki and Glewlwyd" },
  script: { debian: "bsdutils", suites: "terminal" },
  prlimit: { debian: "util-linux", suites: "full disk" },
};

export function findProgram(name) {
  const path = TEST_PROGRAMS[name]?.path;
  if (path) return existsSync(path) ? path : undefined;
  const postgres = "/usr/lib/postgresql";
  const versions = existsSync(postgres) ? readdirSync(postgres).map((version) => join(postgres, version, "bin")) : [];
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", ...versions];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

export function installLine(packages) {
  return `sudo apt-get install ${packages.join(" ")}`;
}

/** Installs Debian packages where this process may, and says whether it did. */
export function installPackages(packages) {
  if (process.getuid?.() !== 0 || !existsSync("/etc/debian_version")) return false;
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  run("apt-get", ["update", "-qq"], { env });
  run("apt-get", ["install", "-y", "-qq", "--no-install-recommends", ...packages], { env });
  return true;
}
