import { type Frame, page } from "./layout.tsx";

export interface Choice {
  /** The provider's type. */
  type: string;
  label: string;
  url: string;
}

export interface SignInView {
  choices: readonly Choice[];
  /** Who may enter. */
  audience: string | undefined;
  signedIn: { account: string; continueUrl: string | undefined; signOutUrl: string } | undefined;
}

/** A browser keeps the fragment across the redirect to this page and sends it to nobody, so a script adds it to `next`. */
export const SIGN_IN_SCRIPT = `if (location.hash) {
  for (const link of document.querySelectorAll("a[data-next]")) {
    const url = new URL(link.href);
    url.searchParams.set("next", (url.searchParams.get("next") ?? "/").split("#")[0] + location.hash);
    link.href = url;
  }
  for (const field of document.querySelectorAll("input[name=next]")) {
    field.value = field.value.split("#")[0] + location.hash;
  }
}
`;

export function signInPage(frame: Frame, { choices, audience, signedIn }: SignInView): string {
  return page(
    frame,
    { title: "Sign in", scripts: ["sign-in.js"] },
    <>
      <h1>{signedIn ? "You are signed in" : "Sign in"}</h1>
      {signedIn ? (
        <>
          <p class="account">{signedIn.account}</p>
          <div class="stack">
            {signedIn.continueUrl && (
              <a class="button primary" href={signedIn.continueUrl}>
                Continue
              </a>
            )}
            <a class="button" href={signedIn.signOutUrl}>
              Sign out
            </a>
          </div>
          <p class="divider">or use another account</p>
        </>
      ) : (
        audience && <p>{audience}</p>
      )}
      {choices.some(({ type }) => type === "dev") && (
        <p class="notice">Development sign-in: no password is asked for.</p>
      )}
      {choices.length === 0 && <p class="notice">No way to sign in is available here at the moment.</p>}
      <div class="stack">
        {choices.map(({ label, url }) => (
          <a class={choices.length === 1 && !signedIn ? "button primary" : "button"} href={url} data-next>
            {label}
          </a>
        ))}
      </div>
    </>,
  );
}
