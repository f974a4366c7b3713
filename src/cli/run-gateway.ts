import { pino } from "pino";
import type { ConfigSource } from "../config/load.ts";
import { listenerText } from "../config/schema/values.ts";
import { Engine } from "../engine/engine.ts";
import { startGateway } from "../gateway/gateway.ts";

/** Serves until SIGTERM or SIGINT, reloading on SIGHUP. `onReady` runs once requests are taken. */
export async function runGateway(source: ConfigSource, onReady?: (engine: Engine) => void): Promise<void> {
  const log = pino({
    base: { pid: process.pid },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  const engine = await Engine.start(source, { env: process.env, clock: Date.now, fetch, log });
  try {
    const followLevel = (): void => {
      log.level = engine.core.live.config.log.level;
    };
    followLevel();
    engine.core.onChange(followLevel);
    const gateway = await startGateway(engine);
    process.on("SIGHUP", () => engine.reload());
    const stopped = new Promise((resolve) => process.once("SIGTERM", resolve).once("SIGINT", resolve));
    const { address: host, port } = gateway.address;
    log.info({ listen: listenerText({ host, port }), publicUrl: engine.core.live.config.publicUrl }, "ready");
    onReady?.(engine);
    log.info({ signal: await stopped }, "stopping");
    await gateway.close();
  } finally {
    await engine.close();
  }
}
