import { IncomingMessage } from "node:http";
import fc from "fast-check";
import { expect, it } from "vitest";
import { GatewayRequest } from "../../src/gateway/request.ts";

const NAMES =
  "Host Cookie Set-Cookie Authorization Content-Length Accept X-API-Key X-Other __proto__ constructor 7".split(" ");
const name = fc.constantFrom(...NAMES.flatMap((one) => [one, one.toLowerCase(), one.toUpperCase()]));

/** Fills a request as node:http's parser does. */
function parsed(Request, lines) {
  const request = new Request({});
  request._addHeaderLines(lines.flat(), 2 * lines.length);
  return [Object.entries(request.headers), request.rawHeaders];
}

it("reads any header lines as node:http does, repeated ones too", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(name, fc.constantFrom("", "a", "b, c")), { maxLength: 5 }), (lines) => {
      expect(parsed(GatewayRequest, lines)).toEqual(parsed(IncomingMessage, lines));
    }),
    { numRuns: 1000 },
  );
});
