// Renders the mock provider's pages. They look unlike Foyer's on purpose, because they stand for someone else's site.
import type { Child } from "hono/jsx";
import type { MockAccount } from "./accounts.ts";

export const PICKER_STYLES = `:root { color-scheme: light dark; --line: #8886; --link: light-dark(#1a56c4, #9cc0ff); }
* { box-sizing: border-box; }
body { margin: 0; padding: clamp(1.5rem, 10vh, 6rem) 1rem; background: light-dark(#eef2f8, #15181d); font: 1rem/1.5 system-ui, sans-serif; }
main { max-width: 26rem; margin: auto; padding: 1.75rem; border-radius: 1.25rem; background: light-dark(#fff, #20242b); overflow-wrap: anywhere; }
h1 { margin: .25rem 0; font-size: 1.625rem; font-weight: 500; }
p, small { margin: 0; color: light-dark(#535963, #b0b7c3); }
ul { margin: 1.25rem 0; padding: 0; list-style: none; }
a { color: var(--link); }
li a { display: block; padding: .75rem .5rem; border-bottom: 1px solid var(--line); color: inherit; text-decoration: none; }
li a:hover { background: #8882; }
small { display: block; font-size: .875rem; }
form { display: flex; align-items: end; gap: .5rem; margin-bottom: 1.25rem; }
label { flex: 1; font-size: .875rem; }
input, button { height: 2.75rem; padding: 0 .75rem; border: 1px solid #888; border-radius: .5rem; font: inherit; font-size: 1rem; }
input { width: 100%; }
`;

/** Each choice repeats the authorization request with `account` or `cancel` added. */
export function pickerPage(request: URL, accounts: readonly MockAccount[]): string {
  const link = (name: string, value: string): string =>
    `${request.pathname}${request.search}&${name}=${encodeURIComponent(value)}`;
  return page(
    "Choose an account",
    <>
      <p>to continue to {new URL(request.searchParams.get("redirect_uri") ?? "").host}</p>
      <ul>
        {accounts.map(({ email, name }) => (
          <li>
            <a href={link("account", email)}>
              {name ?? email}
              {name && <small>{email}</small>}
            </a>
          </li>
        ))}
      </ul>
      <form action={request.pathname}>
        {[...request.searchParams].map(([name, value]) => (
          <input type="hidden" name={name} value={value} />
        ))}
        <label>
          {/* People's browser tests find this field by its label, so the wording is part of the released API. */}
          Another address
          <input type="email" name="account" required />
        </label>
        <button type="submit">Next</button>
      </form>
      <a href={link("cancel", "1")}>Cancel</a>
    </>,
  );
}

export function errorPage(code: string, description: string): string {
  return page(`Error: ${code}`, <p>{description}</p>);
}

function page(title: string, content: Child): string {
  const document = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title}</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href="/picker.css" />
      </head>
      <body>
        <main>
          <small>Mock provider: no passwords</small>
          <h1>{title}</h1>
          {content}
        </main>
      </body>
    </html>
  );
  return `<!doctype html>${document}`;
}
