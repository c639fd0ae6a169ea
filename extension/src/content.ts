// Runs in a tab's top frame. It only carries messages: the service worker decides who is allowed.
import { isRecord } from "../../src/domain/basics/json.ts";
import { PageMessage } from "../../src/domain/rules/web-signing/messages.ts";
import { refuse } from "../../src/domain/rules/web-signing/response.ts";
import { type FromContent, PAGE_PORT, type ToContent, tell } from "./links.ts";

const open = new Map<chrome.runtime.Port, unknown>();

const post = (type: string, data?: unknown) => window.postMessage({ type, data }, "/");

/** Undefined once the extension has been updated or removed under this page. */
function connect(): chrome.runtime.Port | undefined {
  try {
    return chrome.runtime.connect({ name: PAGE_PORT });
  } catch {
    return undefined;
  }
}

function ping(): void {
  const port = connect();
  port?.onMessage.addListener(({ type }: ToContent) => {
    if (type === "allowed") post(PageMessage.pong);
    port.disconnect();
  });
  tell<FromContent>(port, { type: "ping" });
}

function forward(request: unknown): void {
  const port = connect();
  if (!port) return;
  const requestId = isRecord(request) && typeof request.requestId === "string" ? request.requestId : "";
  let allowed = false;
  open.set(port, requestId);
  port.onMessage.addListener((message: ToContent) => {
    if (message.type === "allowed") allowed = true;
    else if (message.type === "progress")
      post(PageMessage.progress, { requestId, progress: message.progress });
    else {
      // §14.2: a site that is not allowed gets no answer.
      if (message.type === "response") post(PageMessage.response, message.response);
      else console.error(`Sealwright ignored a request: ${location.origin} is not allowed in its options.`);
      open.delete(port);
      port.disconnect();
    }
  });
  port.onDisconnect.addListener(() => {
    open.delete(port);
    const message = "The extension stopped during the request. Ask your backend what was uploaded.";
    if (allowed)
      post(
        PageMessage.response,
        refuse(request, { code: "INTERNAL_ERROR", reason: "extension_stopped", message }),
      );
  });
  try {
    port.postMessage({ type: "sign", request } satisfies FromContent);
  } catch {
    tell<FromContent>(port, { type: "unreadable", request: { requestId } });
  }
}

window.addEventListener("message", ({ source, origin, isTrusted, data: message }: MessageEvent<unknown>) => {
  // A frame's message to its parent arrives here too, with the frame as its source.
  if (!isTrusted || source !== window || origin !== location.origin || !isRecord(message)) return;
  const { type, data } = message;
  if (type === PageMessage.ping) ping();
  if (type === PageMessage.request) forward(data);
  if (type !== PageMessage.cancel || !isRecord(data)) return;
  for (const [port, requestId] of open)
    if (requestId === data.requestId) tell<FromContent>(port, { type: "cancel" });
});
