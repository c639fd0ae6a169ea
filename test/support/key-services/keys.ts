// What every stand-in for a key service shares: real keys, which OpenSSL signs digests with.
import { createPrivateKey, createPublicKey, sign } from "node:crypto";
import { readFileSync } from "node:fs";
import { httpServer } from "../servers.ts";
import { must } from "../tools.ts";

const DIGEST_LENGTHS = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 };

/** Thrown by a handler to answer with an error. */
export const refusal = (status, body, headers = {}) => ({ status, headers, body });

export function heldKey(file) {
  const privateKey = createPrivateKey(readFileSync(file));
  const publicKey = createPublicKey(privateKey);
  const jwk = publicKey.export({ format: "jwk" });
  return {
    jwk,
    kind: jwk.crv ?? "RSA",
    der: publicKey.export({ type: "spki", format: "der" }),
    pem: publicKey.export({ type: "spki", format: "pem" }),
    fits: (digest, hash) => digest.length === DIGEST_LENGTHS[hash],
    signMessage: (message) => sign(null, message, privateKey),
    /** `salt` asks for PSS: "digest", "max" or a number. ECDSA comes as DER. */
    signDigest(digest, hash, salt) {
      const pss = salt === undefined ? [] : ["rsa_padding_mode:pss", `rsa_pss_saltlen:${salt}`];
      const options = [`digest:${hash}`, ...pss].flatMap((option) => ["-pkeyopt", option]);
      return must("openssl", ["pkeyutl", "-sign", "-inkey", file, ...options], {
        input: digest,
        encoding: "buffer",
      }).stdout;
    },
  };
}

export function derToPair(der, size) {
  let at = der[1] & 0x80 ? 3 : 2;
  const next = () => {
    const value = der.subarray(at + 2, at + 2 + der[at + 1]);
    at += 2 + value.length;
    return Buffer.concat([Buffer.alloc(size), value]).subarray(-size);
  };
  return Buffer.concat([next(), next()]);
}

/** A JSON server. `state.faults` are answers for the next signing calls, and `state.calls` lists those calls. */
export async function jsonService(handle) {
  const state = {
    faults: [],
    calls: [],
    signing(call) {
      state.calls.push(call);
      if (state.faults.length > 0) throw state.faults.shift();
    },
  };
  const server = await httpServer((request, bytes) => {
    const json = ({ status = 200, headers, body }) => ({
      status,
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    try {
      return json({ body: handle(request, bytes.length > 0 ? JSON.parse(bytes) : {}, state) });
    } catch (answer) {
      if (answer instanceof Error) throw answer;
      return answer === "silence" ? undefined : json(answer);
    }
  });
  return Object.assign(state, { url: server.url, seen: server.seen });
}
