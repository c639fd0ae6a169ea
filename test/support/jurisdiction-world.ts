import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll } from "vitest";
import { oid, sequence } from "../../src/domain/encodings/der/write.ts";
import { encodeExtension } from "./extensions.ts";
import { pemOf, testInstance } from "./keys.ts";

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
export const base64 = (bytes) => Buffer.from(bytes).toString("base64");

export const policies = (...ids) =>
  encodeExtension("2.5.29.32", sequence(...ids.map((id) => sequence(oid(id)))));

/** What a refused call was refused for, as "code rule". */
export const refusal = (work) =>
  work.then(
    () => "accepted",
    (error) => [error.code, error.details?.rule].filter(Boolean).join(" "),
  );

/**
 * A loopback host for lists and bundles. Its `mirrors` send every address there, so that no test can
 * reach a host that a list names. `files` is by address, without the scheme.
 */
export async function listHost() {
  const [files, asked] = [new Map(), []];
  const server = createServer((request, response) => {
    const name = request.url.slice(1);
    asked.push(name);
    response.writeHead(files.has(name) ? 200 : 404).end(files.get(name));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterAll(() => {
    server.close();
    server.closeAllConnections();
  });
  const url = `http://127.0.0.1:${server.address().port}/`;
  return { files, asked, mirrors: { "https://": url, "http://": url } };
}

/** A test instance with a clock to move, and a count of the signatures that its token has made. */
export async function profileWorld(keys) {
  const clock = { offset: 0, now: () => new Date(Date.now() + clock.offset) };
  const world = await testInstance({ keys, options: { clock, warn: () => {} } });
  const uses = { count: 0 };
  const { test: token } = world.tokens;
  const openSession = token.openSession.bind(token);
  token.openSession = async (...args) => {
    const session = await openSession(...args);
    const sign = session.sign.bind(session);
    session.sign = (...request) => {
      uses.count++;
      return sign(...request);
    };
    return session;
  };
  return {
    ...world,
    clock,
    uses,
    /** A new certificate for the key `signing`. */
    certify: (extensions, wish = {}) =>
      world.pki.issue({
        subject: "CN=Holder",
        spki: world.certificates.signing.publicKey.spki,
        extensions,
        ...wish,
      }),
    /** The config's `slots`, with the key `signing` under another certificate or in another type of slot. */
    slots: ({ certificate, type = "hsm", ...key } = {}) => ({
      test: {
        type,
        keys: {
          ...world.config.slots.test.keys,
          signing: { label: "signing", chain: certificate && pemOf(certificate), ...key },
        },
      },
    }),
  };
}
