import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { toPem } from "../../../domain/encodings/der/pem.ts";
import { errnoOf } from "../../out/files/file-errors.ts";
import type { DevAuthority } from "./authority.ts";

const MAX_REQUEST_BYTES = 64 * 1024;

export const loopbackUrl = (port: number): string => `http://127.0.0.1:${port}`;

async function readRequest(request: IncomingMessage): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_REQUEST_BYTES) throw new RangeError("The request is too large.");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function answer(
  authority: DevAuthority,
  request: IncomingMessage,
): Promise<[type: string, body: Uint8Array | string] | undefined> {
  const path = request.url?.split("?")[0] ?? "";
  const isPost = request.method === "POST";
  if (path === "/tsa" && isPost)
    return ["application/timestamp-reply", await authority.timestamp(await readRequest(request))];
  if (path === "/ocsp" || path.startsWith("/ocsp/")) {
    // RFC 6960 appendix A.1 also puts the request in the path.
    const query = isPost
      ? await readRequest(request)
      : Buffer.from(decodeURIComponent(path.slice("/ocsp/".length)), "base64");
    return ["application/ocsp-response", await authority.ocsp(query)];
  }
  if (path === "/ca.crl") return ["application/pkix-crl", await authority.crl()];
  return path === "/ca.pem"
    ? ["application/x-pem-file", toPem("CERTIFICATE", authority.members.ca.certificate.der)]
    : undefined;
}

export interface PkiServer {
  readonly authority: DevAuthority;
  close(): Promise<void>;
}

/** Serves /tsa, /ocsp, /ca.crl and /ca.pem on loopback. The authority is made once the port is known. */
export async function servePki(
  port: number,
  makeAuthority: (url: string) => Promise<DevAuthority>,
): Promise<PkiServer> {
  const server = createServer();
  await new Promise<void>((resolve, reject) => {
    server.on("error", (error) => {
      const message = `Cannot listen on port ${port} (${errnoOf(error)}). Stop what is using it, or choose another with "init --dev --pki-port".`;
      reject(new SealwrightError("invalid_argument", message));
    });
    server.listen(port, "127.0.0.1", resolve);
  });
  const ready = makeAuthority(loopbackUrl((server.address() as AddressInfo).port));
  server.on("request", async (request: IncomingMessage, response: ServerResponse) => {
    try {
      const found = await answer(await ready, request);
      response
        .writeHead(found ? 200 : 404, { "content-type": found?.[0] ?? "text/plain" })
        .end(found?.[1] ?? "Try /tsa, /ocsp or /ca.crl.\n");
    } catch {
      response.writeHead(400).end();
    }
  });
  const close = () =>
    new Promise<void>((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
  try {
    return { authority: await ready, close };
  } catch (error) {
    await close();
    throw error;
  }
}
