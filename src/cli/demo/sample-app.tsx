// Serves the sample app behind `foyer demo`, which has no sign-in code and reads only the headers that Foyer adds.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { JSX } from "hono/jsx/jsx-runtime";
import { header } from "../../http/message.ts";
import { type Frame, page } from "../../pages/layout.tsx";

const FRAME: Frame = {
  name: "Team handbook",
  basePath: "/_foyer",
  homeUrl: "/_foyer/",
  contact: undefined,
  hasLogo: false,
  links: [],
};
const HEADERS = ["Remote-User", "Remote-Email", "Remote-Name", "Remote-Roles"];

export function sampleApp(peopleFile: string): (request: IncomingMessage, response: ServerResponse) => void {
  return ({ url = "/", headers }, response) => {
    const told = (name: string): string | undefined => header(headers, name.toLowerCase());
    const path = url.replace(/\?.*/s, "");
    const views: Record<string, [title: string, content: JSX.Element]> = {
      "/": ["Private page", <Private told={told} peopleFile={peopleFile} />],
      "/docs": ["Docs", <Docs />],
      "/admin": ["Admin page", <Admin />],
    };
    const [title, content] = views[path] ?? ["Not found", <p>The sample app has no such page.</p>];
    const body = (
      <>
        <Navigation user={told("Remote-User")} path={path} />
        <section class="card">
          <h1>{title}</h1>
          {content}
        </section>
      </>
    );
    response.writeHead(views[path] ? 200 : 404, { "content-type": "text/html; charset=utf-8" });
    response.end(page(FRAME, { title, width: "medium" }, body));
  };
}

function Navigation({ user, path }: { user: string | undefined; path: string }): JSX.Element {
  const links = { "/docs": "Docs", "/": "Private page", "/admin": "Admin page" };
  return (
    <nav class="row" aria-label="Pages">
      {Object.entries(links).map(([href, label]) => (
        <a
          class={`button small${href === path ? " primary" : ""}`}
          href={href}
          aria-current={href === path ? "page" : undefined}
        >
          {label}
        </a>
      ))}
      <a class="button small" href={user ? "/_foyer/logout" : `/_foyer/login?next=${encodeURIComponent(path)}`}>
        {user ? `Sign out ${user}` : "Sign in"}
      </a>
    </nav>
  );
}

function Private({ told, peopleFile }: { told(name: string): string | undefined; peopleFile: string }): JSX.Element {
  return (
    <>
      <p class="success">You are signed in as {told("Remote-User")}.</p>
      <p>This app has no sign-in code. Foyer checked the request and added these headers:</p>
      <ul class="items">
        {HEADERS.map((name) => (
          <li>
            <code>{name}</code>
            <span>{told(name) ?? "none"}</span>
          </li>
        ))}
      </ul>
      <h2>Take your access away</h2>
      <p>Delete your email address from this file, save it and reload the page. Nothing needs a restart.</p>
      <p class="secret">{peopleFile}</p>
      <p>
        Your sessions and API tokens are on <a href="/_foyer/account">your account page</a>.
      </p>
    </>
  );
}

function Docs(): JSX.Element {
  const rules = {
    "/docs/**": "Anyone",
    "/admin/**": "The role admin",
    "/**": "The people file",
  };
  return (
    <>
      <p>This page is public. Foyer decides who may open each path:</p>
      <ul class="items">
        {Object.entries(rules).map(([path, who]) => (
          <li>
            <code>{path}</code>
            <span>{who}</span>
          </li>
        ))}
      </ul>
      <p>
        Open <a href="/">the private page</a> to sign in. The accounts are made up, and nothing leaves this machine.
      </p>
    </>
  );
}

function Admin(): JSX.Element {
  return (
    <p>
      Only the role admin opens this page. It also opens <a href="/_foyer/admin">Foyer's console</a>, with people,
      sessions and the audit trail.
    </p>
  );
}
