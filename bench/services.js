import { execFileSync } from "node:child_process";
import { chownSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { findProgram } from "../scripts/programs.js";
import { freePort, LOAD_CORE, SERVER_CORE, scratch, start } from "./processes.js";

/** The programs that are not Node. */

const isRoot = process.getuid() === 0;

/** The app behind each proxy: nginx, so that it takes little of the load's core. It names the caller it was told of. */
export function startUpstream() {
  return startNginx(LOAD_CORE, 'return 200 "hello $http_remote_user";');
}

/** One process with no access log, which answers every path by `directives`. */
export async function startNginx(core, directives) {
  const port = await freePort();
  const file = join(scratch, `nginx-${port}.conf`);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${scratch};`);
  writeFileSync(
    file,
    `daemon off; master_process off; pid ${scratch}/nginx-${port}.pid; events { worker_connections 1024; }
    http {
      access_log off; keepalive_requests 100000000; ${temporary.join(" ")}
      server { listen 127.0.0.1:${port}; location / { ${directives} } }
    }`,
  );
  return start(core, port, [findProgram("nginx"), "-e", "stderr", "-c", file]);
}

/** One event-MPM process, sessions in shared memory, and the one claim that the app is told. */
export async function startApache({ issuer, upstream }) {
  const port = await freePort();
  const file = join(scratch, "apache.conf");
  const modules = "mpm_event authn_core authz_core authz_user headers proxy proxy_http auth_openidc".split(" ");
  writeFileSync(
    file,
    `${modules.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join("\n")}
    ServerName 127.0.0.1
    Listen 127.0.0.1:${port}
    DefaultRuntimeDir ${scratch}
    PidFile ${scratch}/apache.pid
    ErrorLog ${scratch}/apache.log
    ${isRoot ? "User nobody\nGroup nogroup" : ""}
    ServerLimit 1
    StartServers 1
    ThreadsPerChild 64
    MaxRequestWorkers 64
    MaxKeepAliveRequests 0
    OIDCProviderMetadataURL ${issuer}/.well-known/openid-configuration
    OIDCClientID bench
    OIDCClientSecret bench-secret
    OIDCRedirectURI http://127.0.0.1:${port}/callback
    OIDCCryptoPassphrase bench-passphrase
    OIDCScope "openid email profile"
    OIDCPKCEMethod S256
    OIDCRemoteUserClaim email
    OIDCSessionInactivityTimeout 86400
    OIDCSessionMaxDuration 86400
    OIDCPassClaimsAs none
    OIDCAuthNHeader Remote-User
    <Location />
      AuthType openid-connect
      Require valid-user
    </Location>
    ProxyPass /callback !
    ProxyPass / ${upstream}/`,
  );
  return start(SERVER_CORE, port, [findProgram("apache2"), "-f", file, "-DFOREGROUND"], { detached: true });
}

/** With its default settings, so every commit waits for the disk. */
export async function startPostgres() {
  const cwd = join(scratch, "postgres");
  mkdirSync(cwd);
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", isRoot ? [flag, "nobody"] : [flag])));
  chownSync(cwd, uid, gid);
  const initdb = findProgram("initdb");
  execFileSync(initdb, ["-D", "data", "-U", "foyer", "-A", "trust", "-E", "UTF8", "--no-locale"], { cwd, uid, gid });
  const port = await freePort();
  const command = [join(dirname(initdb), "postgres"), "-D", "data", "-p", port, "-h", "127.0.0.1", "-k", ""];
  const server = await start(LOAD_CORE, port, command, { cwd, uid, gid, killSignal: "SIGINT" });
  const query = async (database, sql) => {
    const client = new pg.Client(`postgres://foyer@127.0.0.1:${port}/${database}`);
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  };
  // It listens a moment before it lets anyone in.
  while (!(await query("postgres", "select 1").catch(() => false))) await sleep(50);
  return {
    ...server,
    query,
    async database(name) {
      await query("postgres", `create database ${name}`);
      return `postgres://foyer@127.0.0.1:${port}/${name}`;
    },
  };
}
