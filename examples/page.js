import { html } from "hono/html";

/** A whole page. `html` escapes whatever is put into it. */
export function page(title, content) {
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <meta name="color-scheme" content="light dark">
      <link rel="icon" href="data:,">
      <title>${title}</title>
      <style>body { max-width: 40rem; margin: 2rem auto; padding: 0 1rem; font: 1rem/1.6 system-ui, sans-serif }</style>
      <main><h1>${title}</h1>${content}</main>
    </html>`.toString();
}

/** "Sign in", or the email address and "Sign out". Both come back to `path`, a sign-out only if that page is public. */
export function accountBar(email, path = "/") {
  const next = encodeURIComponent(path);
  return email
    ? html`<p>${email} · <a href="/_foyer/account">Account</a> · <a href="/_foyer/logout?next=${next}">Sign out</a></p>`
    : html`<p><a href="/_foyer/login?next=${next}">Sign in</a></p>`;
}
