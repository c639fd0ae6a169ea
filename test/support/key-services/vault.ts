import { createHash } from "node:crypto";
import { jsonService, refusal } from "./keys.ts";

export const vaultError = (status, text, headers) => refusal(status, { errors: [text] }, headers);
const shown = (key) =>
  key.kind === "Ed25519" ? Buffer.from(key.jwk.x, "base64url").toString("base64") : key.pem;

/** `keys` maps a name to its versions, the newest last. Its defaults are the real ones: the newest key, and PSS with the longest salt. */
export const vaultTransit = (keys) =>
  jsonService(({ url, headers }, body, state) => {
    if (headers["x-vault-token"] !== "made-up") throw vaultError(403, "permission denied");
    const [, action, name, hashName = "sha2-256"] =
      /^\/v1\/transit\/(keys|sign)\/([\w-]+)(?:\/(sha1|sha2-\d+))?$/.exec(url) ?? [];
    const versions = keys[name];
    if (!versions) throw vaultError(404, "not found");
    if (action === "keys")
      return {
        data: { keys: Object.fromEntries(versions.map((key, i) => [i + 1, { public_key: shown(key) }])) },
      };
    state.signing(body);
    const { key_version: version = versions.length, signature_algorithm: padding = "pss", prehashed } = body;
    const [key, input, hash] = [
      versions[version - 1],
      Buffer.from(body.input, "base64"),
      hashName.replace("2-", ""),
    ];
    const digest = prehashed ? input : createHash(hash).update(input).digest();
    if (key.kind === "Ed25519" ? prehashed : !key.fits(digest, hash)) throw vaultError(400, "invalid input");
    const salt =
      key.kind === "RSA" && padding === "pss" ? (body.salt_length === "hash" ? "digest" : "max") : undefined;
    const signature = key.kind === "Ed25519" ? key.signMessage(input) : key.signDigest(digest, hash, salt);
    return { data: { signature: `vault:v${version}:${signature.toString("base64")}` } };
  });
