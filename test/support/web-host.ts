import { spawn } from "node:child_process";
import { verify, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { afterAll, beforeEach, expect } from "vitest";
import { encodeFrame, readFrames } from "../../src/adapters/in/native-host/frames.ts";
import { CLI, devSetup } from "./cli.ts";
import { buildFaultyModule } from "./faulty-module.mjs";
import { scratch } from "./tools.ts";
import { loopbackCertificate, requestFor, startBackend } from "./web.mjs";

/** A SoftHSM token, a backend and ways to run the host on them. Await it at the top of a test file. */
export async function hostSetup() {
  const path = scratch();
  const dev = await devSetup(path("dev"));
  const tls = loopbackCertificate(path());
  const backend = await startBackend(tls);
  const behindFaults = buildFaultyModule(path());
  const running = [];
  beforeEach(() => backend.reset());
  afterAll(() => {
    backend.close();
    for (const child of running) child.kill();
  });
  const certificate = (name) => new X509Certificate(readFileSync(dev.path(`${name}.pem`)));

  function start({ config = dev.configPath, args = [], env = {} } = {}) {
    const child = spawn(process.execPath, [CLI, "host", "run", "--config", config, ...args], {
      env: { ...process.env, NODE_EXTRA_CA_CERTS: tls.path, ...env },
    });
    running.push(child);
    const frames = readFrames(child.stdout);
    const closed = once(child, "close");
    let log = "";
    child.stderr.on("data", (chunk) => {
      log += chunk;
    });
    const next = async () => {
      const { value } = await frames.next();
      return value && JSON.parse(value.bytes);
    };
    const send = (message) =>
      child.stdin.write(message instanceof Uint8Array ? message : encodeFrame(message));
    return {
      send,
      next,
      log: () => log,
      ask(message) {
        send(message);
        return next();
      },
      /** Closes its input, and returns what it says until it exits. */
      async end() {
        child.stdin.end();
        const messages = [];
        for (let message = await next(); message; message = await next()) messages.push(message);
        return { messages, status: (await closed)[0] };
      },
    };
  }

  return {
    path,
    dev,
    tls,
    backend,
    certificate,
    start,
    request: (parts, name = "signing") => requestFor(certificate(name).serialNumber, parts),
    /** A config whose token counts logins and locks on the third wrong PIN. */
    faulty(changes) {
      const token = behindFaults({ ...dev.config.slots.dev, ...changes });
      return { ...token, config: dev.variant((config) => Object.assign(config.slots, { dev: token.slot })) };
    },
    /** OpenSSL's verdict on an uploaded `string`, with its default padding. */
    stringVerifies(id, content, name = "signing") {
      const [, signature] = /^SHA256:([A-Za-z0-9+/]+=*)$/.exec(backend.uploaded(id).toString());
      return verify(
        "sha256",
        Buffer.from(content),
        certificate(name).publicKey,
        Buffer.from(signature, "base64"),
      );
    },
  };
}

export const TIMESTAMP = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/);

/** The protocol's response, to the last field, when `ids` succeed. */
export const responseTo = ({ requestId, metadata }, ids, errors) => ({
  protocolVersion: "1.0",
  requestId,
  status: errors ? (ids.length > 0 ? "partial" : "error") : "ok",
  results: ids.map((id) => ({
    id,
    status: "ok",
    uploadResult: { statusCode: 200, responseBody: `stored ${id}` },
    callbackResult: { status: "sent", endpoint: "onSuccess", timestamp: TIMESTAMP },
  })),
  ...(errors && { errors }),
  metadata,
  metrics: { totalMs: expect.any(Number) },
});

export const codesOf = ({ errors = [] }) => errors.map(({ code }) => code);
