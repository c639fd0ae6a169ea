import type { AlgorithmIdentifier } from "@peculiar/asn1-x509";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { malformed } from "../../encodings/der/header.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { derObjects } from "../../encodings/der/pem.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { parsePublicKey, samePublicKey } from "../algorithms/public-key.ts";
import { type Certificate, isSelfIssued, parseCertificate, uniqueCertificates } from "../x509/certificate.ts";
import { orderChain } from "../x509/chain-order.ts";
import {
  decrypt,
  macMatches,
  type Password,
  type PasswordCrypto,
  passwordSpellings,
  wrongPassword,
} from "./password.ts";
import { invalid, readBags, readPfx } from "./structure.ts";

/** Each encrypted part costs a key derivation. */
const MAX_ENCRYPTED_PARTS = 16;

/**
 * The public part of a PKCS#12 file.
 *
 * @example
 * const { leaf, chain } = await loadPkcs12("company.pfx", { password });
 */
export interface Pkcs12Bundle {
  readonly leaf: Certificate;
  /** The other certificates, the leaf's issuers first. */
  readonly chain: readonly Certificate[];
  readonly hasPrivateKey: boolean;
  readonly friendlyName: string | null;
}

async function unlock(
  file: Uint8Array,
  text: string,
  crypto: PasswordCrypto,
): Promise<{ safe: Uint8Array; password: Password }> {
  const [der] = derObjects(file, /PKCS12/);
  if (!der) throw malformed("it is another kind of file");
  const { safe, mac } = readPfx(der);
  for (const password of passwordSpellings(text)) {
    if (!mac || (await macMatches(crypto, mac, safe, password))) return { safe, password };
  }
  throw wrongPassword();
}

async function readContents(file: Uint8Array, text: string, crypto: PasswordCrypto) {
  const { safe, password } = await unlock(file, text, crypto);
  let opened = 0;
  const open = async (algorithm: AlgorithmIdentifier, data: Uint8Array) => {
    if (++opened > MAX_ENCRYPTED_PARTS) throw invalid("has too many encrypted parts");
    const plain = await decrypt(crypto, algorithm, data, password);
    if (plain[0] !== Tag.sequence) throw wrongPassword();
    return parseDer(plain).raw;
  };
  const keys: { pkcs8: Uint8Array; friendlyName: string | undefined }[] = [];
  const names = new Map<Certificate, string | undefined>();
  for (const { kind, der, friendlyName } of await readBags(safe, open)) {
    if (kind === "key") keys.push({ pkcs8: der, friendlyName });
    else names.set(parseCertificate(der), friendlyName);
  }
  return { keys, names };
}

/** The bundle, and apart from it the keys that have a certificate in it. */
export async function readPkcs12(
  file: Uint8Array,
  password: string,
  maxChain: number,
  crypto: PasswordCrypto,
) {
  const { keys, names } = await readContents(file, password, crypto).catch((error: unknown) => {
    throw hasCode(error, "malformed_der", "invalid_certificate")
      ? invalid(`cannot be read (${error.details.reason})`)
      : error;
  });
  const certificates = uniqueCertificates([...names.keys()]);
  if (certificates.length > maxChain) {
    throw new SealwrightError(
      "p12_chain_too_long",
      `The bundle has ${certificates.length} certificates. Raise maxChain above ${maxChain}.`,
    );
  }
  const halves = await Promise.all(keys.map(({ pkcs8 }) => crypto.publicHalf(pkcs8)));
  const pairs = keys.flatMap((key, index) => {
    const spki = halves[index];
    const own = certificates.filter(
      ({ publicKey }) => spki && samePublicKey(publicKey, parsePublicKey(spki)),
    );
    return own
      .sort((a, b) => b.notAfter.getTime() - a.notAfter.getTime())
      .slice(0, 1)
      .map((leaf) => ({ ...key, leaf }));
  });
  const issuesNone = (one: Certificate) =>
    !certificates.some((other) => !isSelfIssued(other) && other.issuer.key === one.subject.key);
  const leaf = pairs[0]?.leaf ?? certificates.find(issuesNone) ?? certificates[0];
  if (!leaf) throw invalid("holds no certificate");
  const bundle: Pkcs12Bundle = {
    leaf,
    chain: uniqueCertificates([...orderChain(leaf, certificates), ...certificates]).slice(1),
    hasPrivateKey: keys.length > 0,
    friendlyName: names.get(leaf) ?? pairs[0]?.friendlyName ?? null,
  };
  const bundled = pairs.map(({ pkcs8, leaf: own, friendlyName }) => ({
    pkcs8,
    chain: orderChain(own, certificates),
    name: names.get(own) ?? friendlyName,
  }));
  return { bundle, keys: bundled };
}
