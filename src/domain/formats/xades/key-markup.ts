import { toBase64 } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { CURVES, type PublicKey } from "../../pki/algorithms/public-key.ts";
import type { PrepareContext } from "../common/format.ts";
import { tag } from "./markup.ts";
import type { XmlSignOptions } from "./options.ts";
import { DS11 } from "./uris.ts";

/** XML Signature §4.5.2. */
function keyValueMarkup(key: PublicKey, prefix: string): string {
  if (key.type === "rsa") {
    return tag(
      `${prefix}RSAKeyValue`,
      {},
      tag(`${prefix}Modulus`, {}, toBase64(key.modulus)),
      tag(`${prefix}Exponent`, {}, toBase64(key.exponent)),
    );
  }
  if (key.type !== "ec")
    throw new SealwrightError(
      "invalid_argument",
      "Only RSA and EC keys have a KeyValue. Set `keyValue` to none.",
    );
  return tag(
    "ECKeyValue",
    { xmlns: DS11 },
    tag("NamedCurve", { URI: `urn:oid:${CURVES[key.curve].oid}` }),
    tag("PublicKey", {}, toBase64(key.bytes)),
  );
}

/** What `ds:KeyInfo` holds: the certificates or else `reference`, and any `KeyValue`. */
export function keyMarkup(
  { includeChain, keyValue = "none" }: XmlSignOptions,
  chain: PrepareContext["chain"],
  prefix: string,
  reference: string | undefined,
): string {
  const certificates = chain
    .slice(0, includeChain === false ? 1 : undefined)
    .map(({ der }) => tag(`${prefix}X509Certificate`, {}, toBase64(der)));
  const signer = reference ?? tag(`${prefix}X509Data`, {}, ...certificates);
  if (keyValue === "none") return signer;
  const value = tag(`${prefix}KeyValue`, {}, keyValueMarkup(chain[0].publicKey, prefix));
  return keyValue === "before" ? value + signer : signer + value;
}
