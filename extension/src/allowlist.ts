import { allowableOrigin } from "../../src/domain/rules/web-signing/origins.ts";

interface Allowlist {
  readonly managed: readonly string[];
  readonly own: readonly string[];
  /** Policy forbids sites of the person's own. */
  readonly locked: boolean;
}

const originsIn = (list: unknown) =>
  Array.isArray(list) ? list.flatMap((one) => allowableOrigin(one) ?? []) : [];

/** Read afresh for each request, so that a change counts at once. */
export async function readAllowlist(): Promise<Allowlist> {
  const [policy, local] = await Promise.all([chrome.storage.managed.get(), chrome.storage.local.get()]);
  const locked = policy.allowUserOrigins === false;
  return {
    managed: originsIn(policy.allowedOrigins),
    own: locked ? [] : originsIn(local.allowedOrigins),
    locked,
  };
}

export const saveOwnOrigins = (origins: readonly string[]): Promise<void> =>
  chrome.storage.local.set({ allowedOrigins: [...new Set(origins)].sort() });

/** The sender's origin, if it is a tab's visible top frame on an allowed site. Chrome reports it, not the page. */
export async function allowedOrigin(sender: chrome.runtime.MessageSender = {}): Promise<string | undefined> {
  const { origin, frameId, tab, documentLifecycle } = sender;
  if (!origin || !tab || frameId !== 0 || documentLifecycle !== "active") return undefined;
  const { managed, own } = await readAllowlist();
  return managed.includes(origin) || own.includes(origin) ? origin : undefined;
}
