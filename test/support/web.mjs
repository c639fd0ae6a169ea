// A loopback backend and a real Chromium with the built extension, for the tests and the benchmark.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:https";
import { basename, delimiter, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export const DIST = fileURLToPath(new URL("../../dist", import.meta.url));
export const API_KEY = "secret-api-key";

export function loopbackCertificate(folder, name = "tls") {
  const [key, cert] = [join(folder, `${name}.key`), join(folder, `${name}.pem`)];
  const words =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...words.split(" "), "-subj", `/CN=${name}`, "-keyout", key, "-out", cert], {
    stdio: "ignore",
  });
  return { path: cert, key: readFileSync(key), cert: readFileSync(cert) };
}

async function listening(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    server.closeAllConnections();
    server.close();
  };
  return { port: server.address().port, close };
}

/** Serves `documents` by id and records every call. A handler in `routes` takes over one path. */
export async function startBackend(tls) {
  const [calls, documents, routes] = [[], new Map(), new Map()];
  const { port, close } = await listening(
    createServer(tls, async (request, response) => {
      const { pathname: path, searchParams } = new URL(request.url, "https://backend");
      const body = await buffer(request).catch(() => undefined);
      const { method, headers, url } = request;
      const json = headers["content-type"] === "application/json" && body ? JSON.parse(body) : undefined;
      const call = { path, url, method, headers, body, json, id: searchParams.get("id") ?? json?.objectId };
      calls.push(call);
      if (routes.has(path) && (await routes.get(path)(response, call)) !== "default") return;
      if (headers["x-api-key"] !== API_KEY) response.writeHead(401).end();
      else if (path === "/download")
        response.writeHead(documents.has(call.id) ? 200 : 404).end(documents.get(call.id));
      else response.end(path === "/upload" ? `stored ${call.id}` : "");
    }),
  );
  const url = `https://127.0.0.1:${port}`;
  const headers = { "X-API-Key": API_KEY };
  const handling = (dataType, signedContentType) => ({
    dataType,
    ...(dataType === "pdf" && { pdfOptions: { label: "Official Grade Report" } }),
    ...(dataType === "xml" && { xmlOptions: { xpath: "//Document/Signature", idAttribute: "Id" } }),
    upload: { uploadUrl: `${url}/upload?id=<objectId>`, httpMethod: "POST", headers, signedContentType },
    callbacks: { onSuccess: `${url}/success`, onError: `${url}/error`, progress: `${url}/progress`, headers },
  });
  const at = (path) => calls.filter((call) => call.path === path);
  return {
    url,
    calls,
    documents,
    routes,
    close,
    at,
    uploaded: (id) => at("/upload").findLast((call) => call.id === id)?.body,
    reset() {
      calls.length = 0;
      routes.clear();
    },
    /** One remote object. */
    object: (id, dataType = "pdf", output = dataType) => ({
      id,
      ...handling(dataType, output),
      content: {
        mode: "remote",
        downloadUrl: `${url}/download?id=${encodeURIComponent(id)}`,
        httpMethod: "GET",
        headers,
      },
    }),
    remote: (ids, dataType = "pdf", output = dataType) => ({
      ...handling(dataType, output),
      mode: "remote",
      downloadUrl: `${url}/download?id=<objectId>`,
      downloadHeaders: headers,
      objects: ids.map((id) => ({ id })),
    }),
    inline: (values, dataType = "text", output = "string") => ({
      ...handling(dataType, output),
      mode: "inline",
      objects: Object.entries(values).map(([id, value]) => ({ id, content: { encoding: "utf8", value } })),
    }),
  };
}

let requests = 0;

export const requestFor = (certId, parts) => ({
  protocolVersion: "1.0",
  requestId: `request-${++requests}`,
  appId: "student-portal",
  cert: { certId },
  metadata: { batchId: "2026-S1", nested: { note: "ação" } },
  ...parts,
});

export const numbered = (count, prefix = "doc") =>
  Array.from({ length: count }, (_, index) => `${prefix}-${index + 1}`);

/** An empty page under two origins, which also serves the built `sealwright/web`. */
export async function startSite() {
  const { port, close } = await listening(
    createHttpServer(({ url }, response) => {
      if (url.endsWith(".js"))
        response.setHeader("content-type", "text/javascript").end(readFileSync(join(DIST, basename(url))));
      else response.setHeader("content-type", "text/html").end("<!doctype html><title>Site</title><body>");
    }),
  );
  return { origin: `http://localhost:${port}`, otherOrigin: `http://127.0.0.1:${port}`, close };
}

function findChromium() {
  const candidates = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)));
  const found = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error("Chromium is not on PATH. Install it, or name it in CHROMIUM.");
  return found;
}

/** Everything that it and the host write stays in `profile`. */
export async function startBrowser(profile) {
  const { chromium } = await import("playwright-core");
  const extension = join(DIST, "extension");
  const context = await chromium.launchPersistentContext(profile, {
    executablePath: findChromium(),
    viewport: null,
    env: { ...process.env, HOME: profile, XDG_CONFIG_HOME: profile, NODE_EXTRA_CA_CERTS: "" },
    ignoreDefaultArgs: ["--disable-extensions"],
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--screen-info={1280x1000}",
      `--disable-extensions-except=${extension}`,
      `--load-extension=${extension}`,
    ],
  });
  context.setDefaultTimeout(30_000);
  const worker = context.serviceWorkers()[0] ?? (await context.waitForEvent("serviceworker"));
  const { host: extensionId } = new URL(worker.url());
  const visit = async (url) => {
    const page = await context.newPage();
    await page.goto(url);
    return page;
  };
  const options = () => visit(`chrome-extension://${extensionId}/options.html`);
  return {
    context,
    extensionId,
    visit,
    options,
    async allow(origin) {
      const page = await options();
      await page.getByLabel("Add a site").fill(origin);
      await page.keyboard.press("Enter");
      await page.getByLabel(`Remove ${origin}`).waitFor();
      await page.close();
    },
    /** Posts the request as the protocol's own example does, and returns the window that opens. */
    async ask(page, request) {
      const opened = context.waitForEvent("page");
      const response = post(page, request);
      response.catch(() => {});
      return { dialog: await opened, response };
    },
  };
}

export const post = (page, request) =>
  page.evaluate(
    (data) =>
      new Promise((resolve) => {
        window.addEventListener("message", (event) => {
          if (event.data.type === "HSM_SIGN_RESPONSE" && event.data.data.requestId === data.requestId)
            resolve(event.data.data);
        });
        window.postMessage({ type: "HSM_SIGN_REQUEST", data }, "*");
      }),
    request,
  );

/** By keyboard alone: the PIN field has the focus, and without one Sign is a Tab away from Cancel. */
export async function agree(dialog, pin) {
  await dialog.locator("#sign:enabled").waitFor();
  await (pin ? dialog.keyboard.type(pin) : dialog.keyboard.press("Tab"));
  await dialog.keyboard.press("Enter");
}
