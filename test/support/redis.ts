import { later, scratchFolder } from "./cleanup.ts";
import { startProcess } from "./command.ts";
import { freePort } from "./ports.ts";
import { findProgram } from "./programs.ts";

/** A private Redis on loopback that saves nothing, so it is empty after `stop` and `start`. */
export async function startRedis(...settings) {
  const cwd = scratchFolder();
  const port = await freePort();
  const args = ["--bind", "127.0.0.1", "--port", port, "--save", "", ...settings];
  let server;
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    async start() {
      server = startProcess(findProgram("redis-server"), args, { cwd });
      later(redis.stop);
      await server.waitFor(/Ready to accept connections/);
    },
    stop: () => server.stop("SIGKILL"),
    freeze: () => server.child.kill("SIGSTOP"),
    thaw: () => server.child.kill("SIGCONT"),
  };
  await redis.start();
  return redis;
}
