// Runs the built `foyer` command once for each message from the parent process, loading its modules only once.
import { fileURLToPath } from "node:url";

const MAIN = new URL("../../dist/cli/main.js", import.meta.url);
const UNSETTLED_TOP_LEVEL_AWAIT = 13;
const home = process.cwd();
let runs = 0;

// Each run adds its own listeners to standard output.
process.stdout.setMaxListeners(0);

process.on("message", async ({ args, cwd, env, endMarker }) => {
  process.chdir(cwd);
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.argv = [process.execPath, fileURLToPath(MAIN), ...args];
  let hasSettled = false;

  // A run ends when a process would: once nothing is left to wait for. So a command that leaks a socket still hangs.
  process.channel.unref();
  process.once("beforeExit", () => {
    const code = process.exitCode ?? (hasSettled ? 0 : UNSETTLED_TOP_LEVEL_AWAIT);
    process.exitCode = undefined;
    process.chdir(home);
    process.channel?.ref();
    for (const stream of [process.stdout, process.stderr]) stream.write(`${endMarker}${code}\n`);
  });
  // A new query makes Node run the file again.
  await import(`${MAIN}?${runs++}`);
  hasSettled = true;
});
