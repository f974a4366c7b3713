// The baselines and Foyer's library, each with the same handler: node plain.js KIND PORT [CONFIG | UPSTREAM]
import { createServer } from "node:http";

const [kind, port, argument] = process.argv.slice(2);

const greet = (response, email) => response.writeHead(200, { "content-type": "text/plain" }).end(`hello ${email}`);

async function foyer() {
  const { createFoyer } = await import("../../dist/index.js");
  return createFoyer(argument);
}

/** Foyer's Express adapter does this too, and it speeds Express itself up: a fair baseline has it. */
function loosen(request, response, next) {
  const [{ method }, { sendDate }] = [request, response];
  delete request.method;
  delete response.sendDate;
  request.method = method;
  response.sendDate = sendDate;
  next();
}

async function express(middleware) {
  const app = (await import("express")).default();
  if (middleware) app.use(middleware);
  return app.use((request, response) => response.send(`hello ${request.principal?.email ?? "nobody"}`));
}

const HOP_BY_HOP = new Set(["connection", "keep-alive", "transfer-encoding"]);

/** The least that a proxy on undici can do: no check, no added header. */
async function proxy() {
  const pool = new (await import("undici")).Pool(argument);
  return (request, response) => {
    const { connection, ...headers } = request.headers;
    pool.dispatch(
      { path: request.url, method: request.method, headers },
      {
        onConnect() {},
        onHeaders(status, raw, resume) {
          const kept = [];
          for (let at = 0; at < raw.length; at += 2) {
            const name = raw[at].toString("latin1");
            if (!HOP_BY_HOP.has(name.toLowerCase())) kept.push(name, raw[at + 1].toString("latin1"));
          }
          response.writeHead(status, kept).on("drain", resume);
          return true;
        },
        onData: (chunk) => response.write(chunk),
        onComplete: () => response.end(),
        onError: () => response.destroy(),
      },
    );
  };
}

const HANDLERS = {
  bare: () => (_, response) => greet(response, "nobody"),
  "bare-express": () => express(),
  "tuned-express": () => express(loosen),
  "bare-proxy": proxy,
  async library() {
    const { protect } = await import("../../dist/adapters/node.js");
    return protect(await foyer(), (_, response, principal) => greet(response, principal.email));
  },
  async "library-express"() {
    const { protect } = await import("../../dist/adapters/express.js");
    return express(protect(await foyer()));
  },
};

createServer(await HANDLERS[kind]()).listen(port, "127.0.0.1", () => console.log("ready"));
