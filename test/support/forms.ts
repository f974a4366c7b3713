import { NAVIGATION } from "./agent.ts";

const unescaped = (text) => text.replaceAll("&quot;", '"').replaceAll("&#39;", "'").replaceAll("&amp;", "&");

/** The action and the hidden fields of the form on `page` whose markup contains `mark`. */
export function formOn(page, mark) {
  const forms = [...page.text.matchAll(/<form [^>]*action="([^"]*)".*?<\/form>/gs)];
  const [markup, action] = forms.find(([form]) => form.includes(mark)) ?? [];
  if (!markup) throw new Error(`No form with ${mark} on ${page.url} (${page.status}): ${page.text.slice(0, 2000)}`);
  const hidden = [...markup.matchAll(/<input type="hidden" name="(\w+)" value="([^"]*)"/g)];
  return {
    action: unescaped(action),
    fields: Object.fromEntries(hidden.map(([, name, value]) => [name, unescaped(value)])),
  };
}

/** Submits that form as a browser does, and follows redirects. */
export async function submit(agent, page, mark, typed = {}) {
  const { action, fields } = formOn(page, mark);
  const headers = { ...NAVIGATION, origin: new URL(page.url).origin };
  const answer = await agent.post(action, { form: { ...fields, ...typed }, headers });
  return answer.location ? agent.navigate(answer.location) : answer;
}
