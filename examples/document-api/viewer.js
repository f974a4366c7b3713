import { createClient } from "/foyer-client.js";

const foyer = createClient();
const element = (name, properties) => Object.assign(document.createElement(name), properties);
const show = (textContent) => document.querySelector("#events").append(element("li", { textContent }));

document.querySelector("button").onclick = async () => {
  // foyer.fetch adds X-CSRF-Token.
  const response = await foyer.fetch("/api/jobs", { method: "POST" });
  const answer = await response.json();
  if (response.status === 401) return foyer.signIn();
  if (!response.ok) return show(answer.error_description);
  // The page's own EventSource needs no ticket. A client that has only a key calls foyer.eventSource.
  const events = new EventSource(`/api/jobs/${answer.id}/stream`);
  events.onmessage = ({ data }) => show(data);
  events.onerror = () => events.close();
};

const { user } = await foyer.me();
if (user) {
  const signOut = element("a", { href: "/_foyer/logout?next=/", textContent: "Sign out" });
  document.querySelector("#account").append(`${user.name} · `, signOut);
}
