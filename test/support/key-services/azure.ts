import { derToPair, jsonService, refusal } from "./keys.ts";

const ALGORITHMS = {
  RSA: /^[RP]S(256|384|512)$/,
  "P-256": /^ES256$/,
  "P-384": /^ES384$/,
  "P-521": /^ES512$/,
};
const CHALLENGE = 'Bearer authorization="https://login.example/tenant", resource="https://vault.example"';
export const azureError = (status, code, headers) =>
  refusal(status, { error: { code, message: code } }, headers);

/** `keys` maps a name to its versions, the newest last. */
export const azureKeyVault = (keys) =>
  jsonService(({ url, headers }, body, state) => {
    if (!headers.authorization) throw azureError(401, "Unauthorized", { "www-authenticate": CHALLENGE });
    if (headers.authorization !== "Bearer made-up") throw azureError(403, "Forbidden");
    const [, name, wanted, isSigning] =
      /^\/keys\/([\w-]+)\/?(v\d+)?\/?(sign)?\?api(?:-|%2D)version=/.exec(url) ?? [];
    const version = wanted ?? `v${keys[name]?.length}`;
    const key = keys[name]?.[version.slice(1) - 1];
    if (!key) throw azureError(404, "KeyNotFound");
    const kid = `http://${headers.host}/keys/${name}/${version}`;
    if (!isSigning)
      return {
        key: { ...key.jwk, kid, kty: `${key.jwk.kty}-HSM`, key_ops: ["sign"] },
        attributes: { enabled: true },
      };
    state.signing(body);
    const [digest, hash] = [Buffer.from(body.value, "base64url"), `sha${body.alg.slice(2)}`];
    if (!ALGORITHMS[key.kind].test(body.alg) || !key.fits(digest, hash))
      throw azureError(400, "BadParameter");
    const signature = key.signDigest(digest, hash, body.alg.startsWith("PS") ? "digest" : undefined);
    const value =
      key.kind === "RSA" ? signature : derToPair(signature, Buffer.from(key.jwk.x, "base64url").length);
    return { kid, value: value.toString("base64url") };
  });
