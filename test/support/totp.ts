import { createHmac } from "node:crypto";
import { formOn, submit } from "./forms.ts";

const STEP_MS = 30_000;

/** An authenticator app that has read the setup page's markup. It is written from RFC 6238, apart from the product. */
export function appFor(markup, clock = Date.now) {
  const [, key] = /otpauth:[^"]*secret=([A-Z2-7]+)/.exec(markup);
  const bits = [...key].map((mark) => "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(mark).toString(2).padStart(5, "0"));
  const secret = Buffer.from(
    bits
      .join("")
      .match(/.{8}/g)
      .map((byte) => Number.parseInt(byte, 2)),
  );
  const codeAt = (time) => {
    const counter = Buffer.alloc(8);
    counter.writeBigUInt64BE(BigInt(Math.floor(time / STEP_MS)));
    const mac = createHmac("sha1", secret).update(counter).digest();
    return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
  };
  let lastUsed = 0;
  return {
    key,
    codeAt,
    /** One that has not been used. Foyer takes the next step's code too, so two in a row need no move of the clock. */
    code() {
      lastUsed = Math.max(clock(), lastUsed + STEP_MS);
      return codeAt(lastUsed);
    },
    wrongCode: () =>
      ["000000", "111111", "222222", "333333", "444444"].find((code) =>
        [-1, 0, 1, 2].every((steps) => code !== codeAt(clock() + steps * STEP_MS)),
      ),
  };
}

/** Sets up an app for a signed-in `agent`, which is a step-up too. `home` is publicUrl. The app has `recoveryCodes`. */
export async function enrolTotp(agent, { clock = Date.now, home = agent.base } = {}) {
  const page = await agent.navigate(`${home}/_foyer/account/totp`);
  const { action, fields } = formOn(page, 'name="setup"');
  const app = appFor(page.text, clock);
  const answer = await agent.post(action, { json: { ...fields, code: app.code() } });
  if (answer.status !== 200) throw new Error(`The app was not enrolled: ${answer.text}`);
  return Object.assign(app, { recoveryCodes: answer.json.recoveryCodes });
}

/** Answers the step-up `page` that `agent.navigate` ended on, and returns the page that it leads to. */
export function passTotp(agent, page, app) {
  return submit(agent, page, 'name="code"', { code: app.code() });
}
