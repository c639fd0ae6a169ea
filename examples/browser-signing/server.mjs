// A page that signs grade reports, and the backend that the native host talks to. See README.md.
import { randomUUID, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { basename, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { open } from "sealwright/node";
import { reportPdf } from "./report.mjs";

const [folder = "demo", port = "8080"] = process.argv.slice(2);
const file = (name) => readFileSync(join(folder, name));
const signer = new X509Certificate(file("signing.pem"));
const sw = await open({
  allowedAlgs: ["RS256", "PS256", "ES256"],
  trustPolicy: { type: "pinned", pins: [{ certificate: file("signing.pem"), subject: "registrar" }] },
});

const reports = new Map(
  ["CS101", "CS102", "MA201"].map((id) => [id, { original: reportPdf(id), signed: undefined }]),
);

// Every script in the page can read the request, so its token is short-lived.
const TOKEN_MS = 10 * 60_000;
const tokens = new Set();

function newRequest() {
  const authorization = `Bearer ${randomUUID()}`;
  tokens.add(authorization);
  setTimeout(() => tokens.delete(authorization), TOKEN_MS);
  const api = `https://127.0.0.1:${backend.address().port}`;
  const headers = { authorization };
  const group = {
    dataType: "pdf",
    mode: "remote",
    downloadUrl: `${api}/original?id=<objectId>`,
    downloadHeaders: headers,
    pdfOptions: { label: "Official grade report" },
    upload: { uploadUrl: `${api}/signed?id=<objectId>`, headers, signedContentType: "pdf" },
    callbacks: { onSuccess: `${api}/status`, onError: `${api}/status`, headers },
    objects: [...reports.keys()].map((id) => ({ id })),
  };
  return { appId: "grade-reports", cert: { certId: signer.fingerprint256 }, objectGroups: [group] };
}

/** Keeps an upload only if it is our own document, signed by the person we expect. */
async function accept(report, pdf) {
  if (!pdf.subarray(0, report.original.length).equals(report.original)) throw new Error("Another document.");
  await sw.pdf.verify(pdf);
  report.signed = pdf;
}

async function backendRoute({ pathname, searchParams }, request) {
  const report = reports.get(searchParams.get("id"));
  if (!tokens.has(request.headers.authorization)) return [401];
  if (pathname === "/status") {
    const { objectId, status, error } = JSON.parse(await buffer(request));
    console.log(JSON.stringify({ objectId, status, error }));
    return [204];
  }
  if (report && pathname === "/original") return [200, "application/pdf", report.original];
  if (!report || pathname !== "/signed") return [404];
  await accept(report, await buffer(request));
  return [200, "text/plain", "Verified and stored"];
}

/** A real site would check here who is logged in. */
function pageRoute({ pathname, searchParams }, { method }) {
  const signed = reports.get(searchParams.get("id"))?.signed;
  if (pathname === "/") return [200, "text/html", readFileSync(new URL("index.html", import.meta.url))];
  if (pathname === "/request" && method === "POST")
    return [200, "application/json", JSON.stringify(newRequest())];
  if (pathname === "/signed" && signed) return [200, "application/pdf", signed];
  if (!/^\/sealwright\/[\w-]+\.js$/.test(pathname)) return [404];
  return [
    200,
    "text/javascript",
    readFileSync(new URL(basename(pathname), import.meta.resolve("sealwright/web"))),
  ];
}

const serving = (route) => async (request, response) => {
  try {
    const [status, type = "text/plain", body] = await route(
      new URL(request.url, "http://localhost"),
      request,
    );
    response.writeHead(status, { "content-type": type }).end(body);
  } catch (error) {
    console.error(error.message);
    response.writeHead(422).end();
  }
};

const backend = createHttpsServer(
  { key: file("tls.key"), cert: file("tls.pem") },
  serving(backendRoute),
).listen(0, "127.0.0.1");
await once(backend, "listening");
const site = createHttpServer(serving(pageRoute)).listen(Number(port), "127.0.0.1");
await once(site, "listening");
console.log(`Allow and open http://localhost:${site.address().port}`);
