import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./cleanup.ts";
import { startProcess } from "./command.ts";
import { findProgram } from "./programs.ts";

/** Runs nginx until the test ends. `http` is the inside of its `http` block. Resolves once its ports are open. */
export async function startNginx(http) {
  const folder = scratchFolder();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${join(folder, kind)};`,
  );
  const file = join(folder, "nginx.conf");
  writeFileSync(
    file,
    `daemon off;
    ${process.getuid() === 0 ? "user root;" : ""}
    pid ${join(folder, "nginx.pid")};
    error_log stderr notice;
    events { worker_connections 1024; }
    http {
      access_log off;
      ${temporary.join("\n")}
      ${http}
    }`,
  );
  const nginx = startProcess(findProgram("nginx"), ["-p", folder, "-c", file, "-e", "stderr"]);
  await nginx.waitFor(/start worker process \d+/);
  return nginx;
}
