import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { later } from "./cleanup.ts";

const taken = new Set();
const SLICE = 1000;
// Below the range that the kernel gives to outgoing connections, in a slice of its own for each test worker.
const first = 12_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 20) * SLICE;

/** For a server that must know its port before it starts. */
export async function freePort() {
  for (;;) {
    const port = first + randomInt(SLICE);
    if (taken.has(port)) continue;
    const probe = createServer().listen(port, "127.0.0.1");
    const isFree = await once(probe, "listening").then(
      () => true,
      () => false,
    );
    if (!isFree) continue;
    taken.add(port);
    later(() => void taken.delete(port));
    await new Promise((resolve) => probe.close(resolve));
    return port;
  }
}

/** Starts a node:http server on loopback for the length of the test, and returns its origin. */
export async function listen(server, port = 0) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(port, "127.0.0.1"), "listening");
  later(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `http://127.0.0.1:${server.address().port}`;
}
