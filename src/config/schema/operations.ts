import * as z from "zod";
import { choice, duration, listener } from "./values.ts";

/** What an operator watches. These keys stand at the top level of the configuration. */
export const operationKeys = {
  log: z.strictObject({ level: choice("debug", "info", "warn", "error").prefault("info") }).prefault({}),
  audit: z.strictObject({ retention: duration.prefault("2y") }).prefault({}),
  metrics: z.strictObject({ listen: listener }).optional(),
};
