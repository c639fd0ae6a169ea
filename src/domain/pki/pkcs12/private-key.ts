// Private keys as people keep them in files: PKCS#8, PKCS#1 or SEC 1, as PEM or DER, encrypted or not.

import { concat, EMPTY, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64, fromHex } from "../../basics/bytes/encodings.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { derObjects } from "../../encodings/der/pem.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { integer, NULL, octetString, oid, sequence } from "../../encodings/der/write.ts";
import { algorithmOid, KeyOid } from "../algorithms/identifier.ts";
import type { Password } from "./password.ts";
import { decrypt, type PasswordCrypto, passwordSpellings, withoutPadding } from "./password.ts";

const LEGACY_PEM = /Proc-Type: ?4,ENCRYPTED\s+DEK-Info: ?([\w-]+),([0-9a-f]+)\s+([^-]+)-----END/i;
const LEGACY_CIPHERS = {
  "des-ede3-cbc": 24,
  "aes-128-cbc": 16,
  "aes-192-cbc": 24,
  "aes-256-cbc": 32,
} as const;

const unreadable = (problem: string) =>
  new SealwrightError(
    "private_key_invalid",
    `The private key ${problem}. Give the contents of a PEM or DER key file, or a .pfx file as pkcs12.`,
  );

const wrongPassword = (given: boolean) =>
  new SealwrightError(
    "key_password_incorrect",
    given
      ? "The private key's password is wrong. Check it."
      : "The private key is encrypted. Give its password.",
  );

/** OpenSSL's traditional encryption (RFC 1423 §1.1), whose key comes from MD5 over the password and the IV. */
function decryptLegacy(
  [, name = "", ivText = "", body = ""]: RegExpExecArray,
  password: string,
  crypto: PasswordCrypto,
): Uint8Array {
  const cipher = name.toLowerCase() as keyof typeof LEGACY_CIPHERS;
  const [iv, data] = [fromHex(ivText), fromBase64(body)];
  if (!Object.hasOwn(LEGACY_CIPHERS, cipher)) throw unreadable("is encrypted with an unsupported cipher");
  if (!iv || !data || iv.length !== (cipher.startsWith("aes") ? 16 : 8) || data.length % iv.length !== 0)
    throw unreadable("is damaged");
  const next = (last: Uint8Array) => crypto.digest("md5", concat([last, utf8(password), iv.subarray(0, 8)]));
  const first = next(EMPTY);
  return withoutPadding(
    crypto.decrypt(cipher, concat([first, next(first)]).subarray(0, LEGACY_CIPHERS[cipher]), iv, data),
  );
}

/** RFC 5958 §3. */
async function decryptPkcs8(
  algorithm: DerNode,
  data: DerNode,
  password: string,
  crypto: PasswordCrypto,
): Promise<Uint8Array> {
  const parameters = algorithm.children()[1]?.raw.slice().buffer;
  const [spelling] = passwordSpellings(password) as [Password];
  return decrypt(crypto, { algorithm: algorithmOid(algorithm), parameters }, data.octets(), spelling);
}

/** The older forms differ in what follows their version (RFC 8017 §A.1.2, RFC 5915 §3). */
function asPkcs8(der: Uint8Array): Uint8Array {
  const key = parseDer(der);
  const [version, second, third] = key.children();
  const wrapped = (...algorithm: Uint8Array[]) =>
    sequence(integer(0), sequence(...algorithm), octetString(key.raw));
  if (version?.tag !== Tag.integer) throw unreadable("is another kind of file");
  if (second?.tag === Tag.sequence && third?.tag === Tag.octetString) return key.raw;
  if (second?.tag === Tag.integer && key.children().length >= 9) return wrapped(oid(KeyOid.rsa), NULL);
  if (second?.tag === Tag.octetString && third?.tag === 0xa0)
    return wrapped(oid(KeyOid.ec), third.inner().raw);
  throw unreadable("is another kind of file");
}

/** Returns it as PKCS#8. */
export async function readPrivateKey(
  file: Uint8Array | string,
  password: string | undefined,
  crypto: PasswordCrypto,
): Promise<Uint8Array> {
  let isEncrypted = false;
  try {
    const legacy = LEGACY_PEM.exec(typeof file === "string" ? file : decodeText(file));
    isEncrypted = legacy !== null;
    if (legacy) return asPkcs8(decryptLegacy(legacy, password ?? "", crypto));
    const [der, another] = derObjects(file, /^(?:RSA |EC |ENCRYPTED )?PRIVATE KEY$/);
    if (!der || another) throw unreadable(another ? "file holds several keys" : "is not in what was given");
    const [first, second] = parseDer(der).children();
    if (first?.tag !== Tag.sequence || second?.tag !== Tag.octetString) return asPkcs8(der);
    isEncrypted = true;
    return asPkcs8(await decryptPkcs8(first, second, password ?? "", crypto));
  } catch (error) {
    if (isEncrypted && hasCode(error, "p12_password_incorrect", "malformed_der"))
      throw wrongPassword(password !== undefined);
    throw hasCode(error, "malformed_der") ? unreadable("is damaged") : error;
  }
}
