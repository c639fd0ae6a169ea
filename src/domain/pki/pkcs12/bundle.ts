import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { malformed } from "../../encodings/der/header.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { derObjects } from "../../encodings/der/pem.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readCount, readOid, readText } from "../../encodings/der/values.ts";
import { parsePublicKey, samePublicKey } from "../algorithms/public-key.ts";
import { ContentType } from "../cms/oids.ts";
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

const BAG = "1.2.840.113549.1.12.10.1";
const Bag = { key: `${BAG}.1`, shroudedKey: `${BAG}.2`, certificate: `${BAG}.3` };
const ENCRYPTED_DATA = "1.2.840.113549.1.7.6";
const X509_CERTIFICATE = "1.2.840.113549.1.9.22.1";
const FRIENDLY_NAME = "1.2.840.113549.1.9.20";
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

interface SafeBag {
  readonly type: string;
  readonly value: DerNode;
  readonly friendlyName: string | undefined;
}

const invalid = (problem: string) =>
  new SealwrightError("p12_invalid", `The PKCS#12 file ${problem}. Export it again.`);

function readBag(node: DerNode): SafeBag {
  const fields = node.fields();
  const [type, value] = [readOid(fields.next()), fields.next(constructedTag(0)).inner()];
  const attribute = fields
    .optional(Tag.set)
    ?.children()
    .find((one) => readOid(one.inner()) === FRIENDLY_NAME);
  const name = attribute?.children()[1]?.inner();
  return { type, value, friendlyName: name && readText(name) };
}

/** RFC 7292 §4.1. */
async function readBags(
  safe: Uint8Array,
  open: (algorithm: DerNode, data: Uint8Array) => Promise<DerNode>,
): Promise<SafeBag[]> {
  const bags: SafeBag[] = [];
  for (const info of parseDer(safe).children()) {
    const fields = info.fields();
    const [type, content] = [readOid(fields.next()), fields.next(constructedTag(0)).inner()];
    if (type !== ContentType.data && type !== ENCRYPTED_DATA)
      throw invalid("is protected with a public key, not a password");
    const [, algorithm, data] = type === ENCRYPTED_DATA ? (content.children()[1]?.children() ?? []) : [];
    const list = algorithm && data ? await open(algorithm, data.octets()) : content.unwrap();
    for (const bag of list.children()) bags.push(readBag(bag));
  }
  return bags;
}

async function unlock(
  file: Uint8Array,
  text: string,
  crypto: PasswordCrypto,
): Promise<{ safe: Uint8Array; password: Password }> {
  const [der] = derObjects(file, /PKCS12/);
  const fields = der && parseDer(der).fields();
  if (!fields || readCount(fields.next(Tag.integer)) !== 3) throw malformed("it is another kind of file");
  const info = fields.next(Tag.sequence).fields();
  if (readOid(info.next()) !== ContentType.data)
    throw invalid("is protected with a public key, not a password");
  const safe = info.next().inner().octets();
  const mac = fields.optional();
  for (const password of passwordSpellings(text)) {
    if (!mac || (await macMatches(crypto, mac, safe, password))) return { safe, password };
  }
  throw wrongPassword();
}

async function readContents(file: Uint8Array, text: string, crypto: PasswordCrypto) {
  const { safe, password } = await unlock(file, text, crypto);
  let opened = 0;
  const open = async (algorithm: DerNode, data: Uint8Array) => {
    if (++opened > MAX_ENCRYPTED_PARTS) throw invalid("has too many encrypted parts");
    const plain = await decrypt(crypto, algorithm, data, password);
    if (plain[0] !== Tag.sequence) throw wrongPassword();
    return parseDer(plain);
  };
  const keys: { pkcs8: Uint8Array; friendlyName: string | undefined }[] = [];
  const names = new Map<Certificate, string | undefined>();
  for (const { type, value, friendlyName } of await readBags(safe, open)) {
    if (!Object.values(Bag).includes(type)) continue;
    const fields = value.fields();
    if (type === Bag.key) keys.push({ pkcs8: value.raw, friendlyName });
    else if (type === Bag.shroudedKey)
      keys.push({ pkcs8: (await open(fields.next(), fields.next().octets())).raw, friendlyName });
    else if (readOid(fields.next()) === X509_CERTIFICATE)
      names.set(parseCertificate(fields.next().inner().octets()), friendlyName);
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
  const pairs = keys.flatMap((key) => {
    const spki = crypto.publicHalf(key.pkcs8);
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
  return { bundle, privateKeys: pairs.map(({ pkcs8 }) => pkcs8) };
}
