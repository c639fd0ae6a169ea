// The service worker: it admits requests, and gives them the window one at a time.
import { Refusal, type WebError } from "../../src/domain/rules/web-signing/protocol.ts";
import { readRequest } from "../../src/domain/rules/web-signing/request.ts";
import { refuse } from "../../src/domain/rules/web-signing/response.ts";
import { summarize } from "../../src/domain/rules/web-signing/summary.ts";
import { allowedOrigin } from "./allowlist.ts";
import { Job } from "./job.ts";
import { type FromContent, PAGE_PORT, type ToContent, tell, WINDOW_PORT } from "./links.ts";

const MAX_WAITING = 16;
const WINDOW_LOAD_MS = 60_000;
/** Only a backstop: the host applies its config's `limits.webObjects`. */
const MAX_OBJECTS = 100_000;

const waiting = new Set<Job>();
/** Jobs whose window has yet to load. One that fails at once has ended by then, and still has its say. */
const unattached = new Map<string, Job>();
let turn = Promise.resolve();

function enqueue(job: Job): void {
  waiting.add(job);
  unattached.set(job.id, job);
  turn = turn
    .then(() => job.run())
    .finally(() => {
      waiting.delete(job);
      setTimeout(() => unattached.delete(job.id), WINDOW_LOAD_MS);
    });
}

async function admit(page: chrome.runtime.Port, message: FromContent): Promise<Job | undefined> {
  const origin = await allowedOrigin(page.sender).catch(() => undefined);
  tell<ToContent>(page, { type: origin ? "allowed" : "refused" });
  if (!origin || message.type === "ping") return undefined;
  const request = "request" in message ? message.request : undefined;
  const answer = (error: WebError) =>
    void tell<ToContent>(page, { type: "response", response: refuse(request, error) });
  if (message.type === "unreadable")
    return answer({ code: "BAD_REQUEST", message: "The request must be JSON, under 64 MiB." });
  if (waiting.size >= MAX_WAITING)
    return answer({
      code: "INTERNAL_ERROR",
      reason: "extension_busy",
      message: "Too many requests wait for confirmation. Send one batch.",
    });
  try {
    const job = new Job(page, origin, request, summarize(readRequest(request, MAX_OBJECTS)));
    enqueue(job);
    return job;
  } catch (error) {
    return answer(
      error instanceof Refusal
        ? error
        : { code: "INTERNAL_ERROR", message: "The request could not be read." },
    );
  }
}

function servePage(page: chrome.runtime.Port): void {
  let admitted: Promise<Job | undefined> | undefined;
  page.onMessage.addListener((message: FromContent) => {
    if (message.type === "cancel") void admitted?.then((job) => job?.cancel());
    else admitted ??= admit(page, message);
  });
  page.onDisconnect.addListener(() => void admitted?.then((job) => job?.pageClosed()));
}

function serveWindow(window: chrome.runtime.Port): void {
  const { origin, url = "" } = window.sender ?? {};
  const id = url.slice(url.indexOf("#") + 1);
  const job = origin === location.origin ? unattached.get(id) : undefined;
  if (job && unattached.delete(id)) job.attach(window);
  else window.disconnect();
}

chrome.runtime.onConnect.addListener((port) => {
  if (port.name === PAGE_PORT) servePage(port);
  if (port.name === WINDOW_PORT) serveWindow(port);
});
chrome.windows.onRemoved.addListener((windowId) => {
  for (const job of waiting) job.windowClosed(windowId);
});
chrome.action.onClicked.addListener(() => chrome.runtime.openOptionsPage());
// Content scripts run in the pages' own processes, and have no business with the allowlist.
chrome.storage.local.setAccessLevel?.({ accessLevel: "TRUSTED_CONTEXTS" }).catch(() => {});
