// Stands in for the company's mail server. It prints each message and delivers none.
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { SMTPServer } from "smtp-server";

/** Starts the server on a free port, and returns its URL. */
export async function startMailServer() {
  const mail = new SMTPServer({
    disabledCommands: ["STARTTLS", "AUTH"],
    disableReverseLookup: true,
    async onData(stream, { envelope }, done) {
      // This undoes quoted-printable as far as a link needs.
      const message = (await text(stream)).replaceAll("=\r\n", "").replaceAll("=3D", "=").replaceAll("\r", "");
      const subject = /^Subject: (.*)/m.exec(message)?.[1];
      console.log(`\nMail to ${envelope.rcptTo[0].address}: ${subject}${message.slice(message.indexOf("\n\n") + 1)}`);
      done();
    },
  }).on("error", ({ message }) => console.error(`The mail stand-in lost a connection: ${message}`));
  await once(mail.listen(0, "127.0.0.1"), "listening");
  return `smtp://127.0.0.1:${mail.server.address().port}`;
}
