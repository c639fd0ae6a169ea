import { equalBytes } from "../../basics/bytes/bytes.ts";
import { asSource } from "../../basics/bytes/source.ts";
import { HASHES, type HashName } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import type { PublicKey } from "../../pki/algorithms/public-key.ts";
import { algorithmName } from "../../pki/algorithms/registry.ts";
import { digestInfo, rsaPublicOperation } from "../../pki/algorithms/rsa-padding.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import type { SignedContent } from "../cms/signed-content.ts";
import { checkBareContent } from "../cms/signer-checks.ts";
import type { ParsedSignature } from "../common/signature.ts";

const OTHER_HASHES: readonly HashName[] = ["sha256", "sha384", "sha512", "ripemd160"];

/** Despite its name, the kind takes several hashes, and only the signature's padding says which. */
function hashInside(key: PublicKey, value: Uint8Array): HashName {
  const block = key.type === "rsa" ? rsaPublicOperation(key, value) : undefined;
  const endsWith = (info: Uint8Array) => block && equalBytes(info, block.subarray(-info.length));
  const isNamed = (hash: HashName) =>
    block &&
    [true, false].some((withNull) =>
      endsWith(digestInfo(hash, block.subarray(-HASHES[hash].length), withNull)),
    );
  return OTHER_HASHES.find(isNamed) ?? "sha1";
}

/** `adbe.x509.rsa_sha1` (ISO 32000-1 §12.8.3.2): a PKCS#1 signature over the byte range, with no CMS. */
export function bareRsaSignature(
  contents: Uint8Array,
  certificate: Certificate,
  certificates: readonly Certificate[],
  content: SignedContent,
): ParsedSignature {
  const value = parseDer(contents).octets();
  const scheme = { family: "rsa-pkcs1", hash: hashInside(certificate.publicKey, value) } as const;
  return {
    kind: "signature",
    alg: algorithmName(scheme),
    scheme,
    contentHashes: [scheme.hash],
    encodingContext: "der",
    value,
    hint: { certificate, certificates },
    signedInput: content.source,
    checkContent: async () => checkBareContent(asSource(content.source())),
  };
}
