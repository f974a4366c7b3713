import * as z from "zod";
import { schema } from "./schema/index.ts";

/** For editors: the build writes it to `dist/schema.json`. */
export function jsonSchema(): object {
  return z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
}
