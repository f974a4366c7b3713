import { request } from "node:http";
import { text } from "node:stream/consumers";

function get(url, cookie) {
  return new Promise((resolve, reject) => {
    const headers = { accept: "text/html", ...(cookie && { cookie }) };
    request(url, { headers }, (response) => text(response).then(() => resolve(response), reject))
      .on("error", reject)
      .end();
  });
}

/** Follows a sign-in from `url` as a browser would, picking `email` at the mock provider. Returns the cookies. */
export async function signIn(url, issuer, email) {
  const jar = new Map();
  const cookie = () => [...jar].map((pair) => pair.join("=")).join("; ");
  for (let next = url; ; ) {
    const isProvider = next.startsWith(issuer);
    const { statusCode, headers } = await (isProvider ? get(`${next}&account=${email}`) : get(next, cookie()));
    for (const line of headers["set-cookie"] ?? []) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) jar.set(name, value);
      else jar.delete(name);
    }
    if (statusCode === 200) return cookie();
    if (!headers.location) throw new Error(`A sign-in ended with ${statusCode} at ${next}`);
    next = new URL(headers.location, next).href;
  }
}
