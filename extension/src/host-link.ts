import { isRecord } from "../../src/domain/basics/json.ts";
import {
  DIALOGUE_VERSION,
  type FromHost,
  HOST_NAME,
  type ToHost,
} from "../../src/domain/rules/web-signing/messages.ts";
import type { WebError, WebResponse } from "../../src/domain/rules/web-signing/protocol.ts";
import { tell } from "./links.ts";

export interface HostEvents {
  onMessage(message: Exclude<FromHost, { type: "part" }>): void;
  onResponse(response: WebResponse): void;
  onLoss(error: WebError): void;
}

/** Chrome tells the cases apart only in words. */
function lossOf(complaint = ""): WebError {
  const code = "INTERNAL_ERROR";
  if (/not found|forbidden|disabled/i.test(complaint)) {
    const message = /not found/i.test(complaint)
      ? 'The signing host is not installed on this computer. Run "sealwright host install".'
      : 'The browser may not start the signing host. Run "sealwright host install" with this extension\'s id, or ask your administrator.';
    return { code, reason: "host_missing", message };
  }
  const message =
    'The signing host stopped unexpectedly. Run "sealwright doctor", then "sealwright host install".';
  return { code, reason: "host_exited", message };
}

/** One run of the native host. Closing it ends the process, and with it the token's login. */
export function connectHost({ onMessage, onResponse, onLoss }: HostEvents) {
  const port = chrome.runtime.connectNative(HOST_NAME);
  const parts: string[] = [];
  port.onDisconnect.addListener(() => onLoss(lossOf(chrome.runtime.lastError?.message)));
  port.onMessage.addListener((received: unknown) => {
    if (!isRecord(received)) return;
    if ("protocolVersion" in received) return onResponse(received as unknown as WebResponse);
    const message = received as FromHost;
    if (message.type !== "part") return onMessage(message);
    parts.push(message.text);
    if (message.last) onResponse(JSON.parse(parts.join("")));
  });
  return {
    send: (message: ToHost) => tell(port, { sealwright: DIALOGUE_VERSION, ...message }),
    close: () => port.disconnect(),
  };
}
