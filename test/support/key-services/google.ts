import { jsonService, refusal } from "./keys.ts";

const TABLE = Array.from({ length: 256 }, (_, n) => {
  for (let k = 0; k < 8; k++) n = n & 1 ? 0x82f63b78 ^ (n >>> 1) : n >>> 1;
  return n >>> 0;
});
export const crc32c = (bytes) =>
  ~bytes.reduce((crc, byte) => TABLE[(crc ^ byte) & 255] ^ (crc >>> 8), -1) >>> 0;

export const googleKeyName = (name) => `projects/p/locations/europe/keyRings/r/cryptoKeys/${name}`;
export const googleError = (code, status) => refusal(code, { error: { code, status, message: status } });

/** `versions` maps a key's name to `[key, algorithm]`, which is its version 1. */
export const googleKms = (versions) =>
  jsonService(({ url, headers }, body, state) => {
    if (headers.authorization !== "Bearer made-up") throw googleError(403, "PERMISSION_DENIED");
    const [, name, short, action] =
      /^\/v1\/(.*\/cryptoKeys\/(\w+)\/cryptoKeyVersions\/1)(\/publicKey|:asymmetricSign)/.exec(url) ?? [];
    if (!versions[short]) throw googleError(404, "NOT_FOUND");
    const [key, algorithm] = versions[short];
    if (action === "/publicKey") return { name, pem: key.pem, algorithm };
    state.signing(body);
    const hash = algorithm.split("_").at(-1).toLowerCase();
    const isData = key.kind === "Ed25519";
    const input = Buffer.from((isData ? body.data : body.digest?.[hash]) ?? "", "base64");
    const checksum = isData ? body.dataCrc32c : body.digestCrc32c;
    if (
      !(isData ? input.length > 0 : key.fits(input, hash)) ||
      (checksum && Number(checksum) !== crc32c(input))
    )
      throw googleError(400, "INVALID_ARGUMENT");
    const signature = isData
      ? key.signMessage(input)
      : key.signDigest(input, hash, algorithm.includes("PSS") ? "digest" : undefined);
    return {
      name,
      signature: signature.toString("base64"),
      signatureCrc32c: String(crc32c(signature)),
      [isData ? "verifiedDataCrc32c" : "verifiedDigestCrc32c"]: Boolean(checksum),
      ...state.changedAnswer,
    };
  });
