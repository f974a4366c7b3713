// Runs one gateway process from its start to its shutdown, and handles its signals.
import { ADMIN_PERMISSION } from "../accounts/last-admin.ts";
import { type Config, issuerOf } from "../config/config.ts";
import { gatewayListenerText } from "../config/schema/serving.ts";
import { Engine } from "../engine/engine.ts";
import { startGateway } from "../gateway/gateway.ts";
import { hasAccounts } from "../routes/route.ts";
import { router } from "../routes/router.ts";
import { finishStartLater } from "./finish-start.ts";
import { serverLog } from "./server-log.ts";
import type { Ready } from "./terminal-log.ts";

/** How a worker reports to the primary process that started it. */
export interface Supervisor {
  /** Throws where this worker must not serve with the configuration that it found. */
  admit(config: Config): void;
  /** Passes the fields of the "ready" log line to the primary, which logs it once for all workers. */
  ready(fields: object): void;
}

/** Serves until SIGTERM or SIGINT, reloading on SIGHUP. `onReady` runs once requests are taken. */
export async function runGateway(file: string, onReady?: () => void, supervisor?: Supervisor): Promise<void> {
  const log = serverLog();
  const starting = Engine.start(file, { env: process.env, clock: Date.now, fetch, log }, router);
  // Without a listener the signal would end a process that is still starting.
  process.on("SIGHUP", () =>
    starting.then(
      (engine) => engine.reloadInBackground(),
      () => {},
    ),
  );
  const engine = await starting;
  try {
    supervisor?.admit(engine.core.compiled.config);
    const followLevel = (): void => {
      log.level = engine.core.compiled.config.log.level;
    };
    followLevel();
    engine.core.onChange(followLevel);
    const gateway = await startGateway(engine);
    const stopped = new Promise((resolve) => {
      // A second signal ends a single process at once. A worker normally gets two, from its process group and from the
      // primary.
      for (const signal of ["SIGTERM", "SIGINT"]) process[supervisor ? "on" : "once"](signal, resolve);
    });
    const fields = readyFields(engine.core.compiled.config, gatewayListenerText(gateway.address));
    if (supervisor) supervisor.ready(fields);
    else log.info(fields, "ready");
    onReady?.();
    finishStartLater(gateway, log);
    const signal = await stopped;
    if (!supervisor) log.info({ signal }, "stopping");
    await gateway.close();
  } finally {
    await engine.close();
  }
}

function readyFields(config: Config, listen: string): Ready {
  const hasAdmins = Object.values(config.roles).some(({ permissions }) => permissions.includes(ADMIN_PERMISSION));
  return {
    listen,
    publicUrl: config.publicUrl,
    apps: config.apps.map(({ name, url }) => ({ name, url })),
    console: hasAdmins && hasAccounts(config) ? `${issuerOf(config)}/admin` : undefined,
  };
}
