// Judges a request to an app with `mcp`: first as any other request, and then by the tools that its body calls.

import type { McpConfig } from "../../config/schema/mcp.ts";
import { isRefused, type Refused, refused } from "../../http/errors/index.ts";
import { header, isWebSocket } from "../../http/message.ts";
import { LIST_TOOLS } from "../../mcp/read-messages.ts";
import { serverRulesOf } from "../../mcp/server-rules.ts";
import type { Call } from "../call.ts";
import { judge } from "../judge.ts";
import { dueTimeOf, reviewPass } from "../judge-again.ts";
import type { Outcome, Pass } from "../pass.ts";
import { auditAndRefuse } from "../refusal.ts";
import { messagesIn } from "./read-body.ts";
import { ownSessionOf } from "./session.ts";
import { judgeCalls } from "./tool-calls.ts";
import { listFilterFor } from "./tool-lists.ts";

/** The result is undefined where the caller's access or the configuration changed while the body was awaited. */
export async function judgeMcp(call: Call, mcp: McpConfig): Promise<Outcome | undefined> {
  const { incoming, core } = call;
  const hasRules = mcp.tools.length > 0;
  if (hasRules && !incoming.peekBytes) return auditAndRefuse(call, refused("tool_rules_unenforceable"));
  const outcome = await judge(call);
  if (outcome.kind === "reply" || !incoming.peekBytes) return outcome;
  const mcpSession = ownSessionOf(outcome);
  if (isRefused(mcpSession)) return refuse(outcome, mcpSession);
  // Nothing else holds the pass yet, and V8 is slow to copy an object while adding keys to it.
  const pass = Object.assign(outcome, { mcpSession });

  const rules = serverRulesOf(mcp);
  const isEndpoint = rules.mayBeEndpoint(call.path);
  if (!isEndpoint && (!hasRules || rules.isOtherPath(call.path))) return pass;
  if (isUpgrade(call)) return hasRules ? refuse(pass, refused("tool_rules_unenforceable")) : pass;

  const messages = await messagesIn(pass, isEndpoint);
  if (isRefused(messages)) return refuse(pass, messages);
  // The client chooses how long its body takes, so nothing that was decided before it counts unless it still holds.
  if (mayBeOutdated(pass) && (await reviewPass({ ...pass, toolsCalled: [] })) === undefined) return undefined;
  if (core.compiled !== call.compiled) return undefined;

  const refusal = judgeCalls(pass, messages);
  if (refusal) return refusal;
  const toolsCalled = messages.list.flatMap(({ tool }) => tool ?? []);
  const asksForList = messages.list.some(({ method }) => method === LIST_TOOLS);
  const mayListTools = asksForList || (messages.list.length === 0 && mayOpenStream(call, isEndpoint));
  const responseFilter = hasRules && mayListTools ? listFilterFor(pass, asksForList) : undefined;
  return Object.assign(pass, { toolsCalled, responseFilter });
}

/** Whether the store, the clock or a lagging change feed may have taken away the access that the pass stands for. */
function mayBeOutdated(pass: Pass): boolean {
  const { core, epoch } = pass.call;
  return epoch !== core.cache.epoch || !core.cacheIsCurrent || core.clock() >= dueTimeOf(pass);
}

function isUpgrade({ incoming: { method, headers } }: Call): boolean {
  return method === "CONNECT" || isWebSocket(headers) || /websocket/i.test(header(headers, "upgrade") ?? "");
}

/** A stream that is opened with GET carries the answers to other requests: when it is resumed, or in the older transport. */
function mayOpenStream({ incoming: { headers } }: Call, isEndpoint: boolean): boolean {
  return isEndpoint || /text\/event-stream/i.test(headers.accept ?? "");
}

function refuse({ call, credential }: Pass, refusal: Refused): Outcome {
  return auditAndRefuse(call, refusal, credential);
}
