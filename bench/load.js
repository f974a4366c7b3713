import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { cpuSeconds, LOAD_CORE, scratch } from "./processes.js";

const CONNECTIONS = 32;
const SCRIPT = fileURLToPath(new URL("load.lua", import.meta.url));

/** What Chromium sends with a page's `fetch`. */
const BROWSER = [
  "Connection: keep-alive",
  'sec-ch-ua-platform: "Linux"',
  "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
  'sec-ch-ua: "Chromium";v="140", "Not=A?Brand";v="24"',
  "sec-ch-ua-mobile: ?0",
  "Accept: */*",
  "Sec-Fetch-Site: same-origin",
  "Sec-Fetch-Mode: cors",
  "Sec-Fetch-Dest: empty",
  "Accept-Encoding: gzip, deflate, br, zstd",
  "Accept-Language: en-GB,en;q=0.9",
];
const APP_COOKIES = "theme=dark; _ga=GA1.1.1234567890.1700000000";

let files = 0;

/** Writes one request for each caller: `{ path, host?, cookie?, headers?, body? }`. One with a body is a POST. */
export function writeRequests({ port, url }, callers) {
  const lines = callers.map(({ path, host = `127.0.0.1:${port}`, cookie, headers = [], body }) => {
    const cookies = `Cookie: ${cookie ? `${APP_COOKIES}; ${cookie}` : APP_COOKIES}`;
    return [
      `${body ? "POST" : "GET"} ${path} HTTP/1.1`,
      `Host: ${host}`,
      ...BROWSER,
      `Referer: ${url}/`,
      cookies,
      ...headers,
      ...(body ? [`Content-Length: ${Buffer.byteLength(body)}`] : []),
      "",
      body ?? "",
    ].join("\t");
  });
  const file = join(scratch, `requests-${++files}`);
  writeFileSync(file, lines.join("\n"));
  return file;
}

let seed = 0;

/** One run of wrk. It fails if any answer is not the expected one: by default a 200 that names the caller. */
export async function load({ name, server, requests, statuses = "200", marker = "@example.com" }, seconds, from = "") {
  const wrk = ["wrk", "-t1", `-c${CONNECTIONS}`, `-d${seconds}s`, "--timeout", "10s", "-s", SCRIPT, server.url];
  const before = cpuSeconds(server);
  const { stdout } = await promisify(execFile)("taskset", [
    "-c",
    LOAD_CORE,
    ...wrk,
    "--",
    requests,
    statuses,
    marker,
    ++seed,
    from,
  ]);
  const run = JSON.parse(stdout.trim().split("\n").at(-1));
  if (run.wrong + run.errors > 0 || run.requests === 0) throw new Error(`${name}: unexpected answers\n${stdout}`);
  return { ...run, rate: run.requests / run.seconds, busy: (cpuSeconds(server) - before) / run.seconds };
}
