import { isRecord } from "../../../domain/basics/json.ts";
import { PageMessage } from "../../../domain/rules/web-signing/messages.ts";
import {
  PROTOCOL_VERSION,
  type WebProgress,
  type WebRequest,
  type WebResponse,
} from "../../../domain/rules/web-signing/protocol.ts";
import { refuse } from "../../../domain/rules/web-signing/response.ts";

/**
 * How a page follows or stops its request.
 *
 * @example
 * await sign(request, { signal: controller.signal, onProgress: ({ done }) => show(done) });
 */
export interface WebSignOptions {
  /** Aborting it cancels. The response still comes, and lists what was already signed. */
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: WebProgress) => void) | undefined;
}

const PING_MS = 250;
/** A browser that has just started takes some seconds to read the policy that the allowlist needs. */
const DETECT_MS = 6000;

const post = (type: string, data?: unknown) => window.postMessage({ type, data }, "/");

/** Hears this window's own messages until `signal` fires, and none from a frame. */
function listen(signal: AbortSignal, hear: (type: unknown, data: Record<string, unknown>) => void): void {
  const listener = ({ source, data: message }: MessageEvent<unknown>) => {
    if (source === window && isRecord(message))
      hear(message.type, isRecord(message.data) ? message.data : {});
  };
  window.addEventListener("message", listener, { signal });
}

/**
 * Whether the extension is installed and allows this site. To any other site it stays silent, so a no
 * takes `timeout` milliseconds, by default 6000.
 *
 * @example
 * button.disabled = !(await detect());
 */
export function detect({ timeout = DETECT_MS }: { readonly timeout?: number } = {}): Promise<boolean> {
  if (typeof window === "undefined") return Promise.resolve(false);
  return new Promise((resolve) => {
    const listening = new AbortController();
    const pinging = setInterval(post, PING_MS, PageMessage.ping);
    const timer = setTimeout(() => settle(false), timeout);
    function settle(found: boolean) {
      listening.abort();
      clearInterval(pinging);
      clearTimeout(timer);
      resolve(found);
    }
    listen(listening.signal, (type) => type === PageMessage.pong && settle(true));
    post(PageMessage.ping);
  });
}

/**
 * Withdraws a request of this page. Its `sign` then resolves with CANCELLED_BY_USER for what was left.
 *
 * @example
 * stopButton.onclick = () => cancel(request.requestId);
 */
export function cancel(requestId: string): void {
  post(PageMessage.cancel, { requestId });
}

/**
 * Asks the person to sign. Every failure, a missing extension included, comes as the protocol's response.
 *
 * @example
 * const { status, errors } = await sign({ appId: "portal", cert: { certId }, objectGroups });
 */
export async function sign(
  request: WebRequest,
  { signal, onProgress }: WebSignOptions = {},
): Promise<WebResponse> {
  const { protocolVersion = PROTOCOL_VERSION, requestId = crypto.randomUUID(), metadata = {} } = request;
  // Through JSON, since postMessage cannot copy a framework's reactive proxy.
  const whole: unknown = JSON.parse(JSON.stringify({ ...request, protocolVersion, requestId, metadata }));
  const listening = new AbortController();
  const withdrawn = new AbortController();
  listen(listening.signal, (type, data) => {
    if (type === PageMessage.cancel && data.requestId === requestId) withdrawn.abort();
  });
  try {
    if (!(await detect())) {
      const message =
        "The Sealwright extension is not installed, or this site is not allowed in its options.";
      return refuse(whole, { code: "INTERNAL_ERROR", reason: "extension_unavailable", message });
    }
    if (signal?.aborted || withdrawn.signal.aborted)
      return refuse(whole, { code: "CANCELLED_BY_USER", message: "Signing was cancelled." });
    signal?.addEventListener("abort", () => cancel(requestId), { signal: listening.signal });
    return await new Promise((resolve) => {
      listen(listening.signal, (type, data) => {
        // A refusal cannot echo an id that is not a string.
        if (data.requestId !== (typeof requestId === "string" ? requestId : "")) return;
        if (type === PageMessage.response) resolve(data as unknown as WebResponse);
        if (type === PageMessage.progress) onProgress?.(data.progress as WebProgress);
      });
      post(PageMessage.request, whole);
    });
  } finally {
    listening.abort();
  }
}
