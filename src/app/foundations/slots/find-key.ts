import { fromHex } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import { samePublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import { readableCertificates } from "../../../domain/pki/cms/evidence.ts";
import { type Certificate, isSelfIssued } from "../../../domain/pki/x509/certificate.ts";
import { orderChain } from "../../../domain/pki/x509/chain-order.ts";
import { AttributeSet } from "../../../domain/rules/token/attribute-set.ts";
import { type Attributes, ObjectClass } from "../../../domain/rules/token/attributes.ts";
import { PUBLIC_KEY_ATTRIBUTES, publicKeyFrom } from "../../../domain/rules/token/key-attributes.ts";
import { bySuitability, purposeOf } from "../../../domain/rules/token/purpose.ts";
import type { ObjectHandle, TokenSession } from "../../../ports/token.ts";
import type { KeyConfig } from "../../config/types.ts";

export interface FoundKey {
  readonly handle: ObjectHandle;
  readonly alwaysAuthenticate: boolean;
  readonly allowedMechanisms: readonly number[] | undefined;
  readonly publicKey: PublicKey;
  /** Leaf first. Undefined for a key that has no certificate yet. */
  readonly chain: readonly [Certificate, ...Certificate[]] | undefined;
}

export const findObjects = (session: TokenSession, CKA_CLASS: number, template: Attributes = {}) =>
  session.find(new AttributeSet({ CKA_CLASS, ...template }));

/** Those that are stored. One with CKA_TOKEN false was made up by the driver, as ykcs11's attestations are. */
export async function storedCertificates(
  session: TokenSession,
  template: Attributes,
): Promise<Certificate[]> {
  const encoded: Uint8Array[] = [];
  for (const handle of await findObjects(session, ObjectClass.certificate, template)) {
    const attributes = await session.read(handle, ["CKA_VALUE", "CKA_TOKEN"]);
    const value = attributes.get("CKA_VALUE");
    if (value && attributes.get("CKA_TOKEN") !== false) encoded.push(value);
  }
  return readableCertificates(encoded);
}

/** Those that can name a signer or its issuer. An attestation has the key's id and public key, and names neither. */
export async function findCertificates(
  session: TokenSession,
  template: Attributes = {},
): Promise<Certificate[]> {
  return (await storedCertificates(session, template)).filter((one) => purposeOf(one) !== "attestation");
}

export async function findPrivateKey(
  session: TokenSession,
  key: KeyConfig,
  signer: string,
): Promise<ObjectHandle> {
  const template = { CKA_LABEL: key.label, CKA_ID: key.id === undefined ? undefined : fromHex(key.id) };
  const [handle, another] = await findObjects(session, ObjectClass.privateKey, template);
  const wanted = [key.label !== undefined && `label "${key.label}"`, key.id && `id ${key.id}`]
    .filter(Boolean)
    .join(" and ");
  if (!handle) {
    const message = `The token has no private key with ${wanted}, which ${signer} names. See "sealwright keys list".`;
    throw new SealwrightError("key_not_found", message, { signer });
  }
  if (!another) return handle;
  throw new SealwrightError("key_ambiguous", `Several private keys have ${wanted}. Give ${signer} an id.`, {
    signer,
  });
}

export async function labelOfOnlyKey(session: TokenSession): Promise<string | undefined> {
  const [handle, another] = await findObjects(session, ObjectClass.privateKey, { CKA_SIGN: true });
  return handle && !another ? (await session.read(handle, ["CKA_LABEL"])).get("CKA_LABEL") : undefined;
}

/** The template that finds the other objects of the same key pair. */
export function siblingsOf(privateKey: AttributeSet): Attributes {
  const CKA_ID = privateKey.get("CKA_ID");
  return CKA_ID?.length ? { CKA_ID } : { CKA_LABEL: privateKey.get("CKA_LABEL") ?? "" };
}

/** An RSA private key shows its public half; for other types it is in the public key object, if there is one. */
export async function findPublicKey(
  session: TokenSession,
  privateKey: AttributeSet,
): Promise<PublicKey | undefined> {
  const own = publicKeyFrom(privateKey);
  if (own) return own;
  const [handle, another] = await findObjects(session, ObjectClass.publicKey, siblingsOf(privateKey));
  return handle && !another ? publicKeyFrom(await session.read(handle, PUBLIC_KEY_ATTRIBUTES)) : undefined;
}

async function candidateCertificates(session: TokenSession, key: KeyConfig, privateKey: AttributeSet) {
  if (key.certLabel !== undefined) return storedCertificates(session, { CKA_LABEL: key.certLabel });
  if (key.certId !== undefined) return findCertificates(session, { CKA_ID: fromHex(key.certId) });
  const labelled = key.label === undefined ? [] : await findCertificates(session, { CKA_LABEL: key.label });
  return [...labelled, ...(await findCertificates(session, siblingsOf(privateKey)))];
}

export function bestCertificate(candidates: readonly Certificate[], now: Date): Certificate | undefined {
  return candidates.toSorted(bySuitability(now))[0];
}

export function noCertificate(signer: string): SealwrightError {
  const message = `The key ${signer} has no certificate. Import one with "sealwright keys import-cert", or set the key's "chain".`;
  return new SealwrightError("cert_not_found", message, { signer });
}

export function mismatchedCertificate(signer: string): SealwrightError {
  const message = `The certificate of ${signer} belongs to another key. Correct its certLabel or chain, or import the right one.`;
  return new SealwrightError("key_certificate_mismatch", message, { signer });
}

/** Where the token hides the public key, the leaf is the certificate that issued none of the others. */
function chooseLeaf(
  key: PublicKey | undefined,
  supplied: readonly Certificate[],
  onToken: Certificate[],
  now: Date,
) {
  const all = [...supplied, ...onToken];
  const isLeaf = (one: Certificate) =>
    key
      ? samePublicKey(one.publicKey, key)
      : !all.some((other) => !isSelfIssued(other) && other.issuer.key === one.subject.key);
  return bestCertificate(supplied.filter(isLeaf), now) ?? bestCertificate(onToken.filter(isLeaf), now);
}

/** `supplied` are the certificates of the key's `chain` setting. */
export async function findKey(
  session: TokenSession,
  key: KeyConfig,
  signer: string,
  supplied: readonly Certificate[],
  now: Date,
): Promise<FoundKey> {
  const handle = await findPrivateKey(session, key, signer);
  const attributes = await session.read(handle, [
    "CKA_ID",
    "CKA_LABEL",
    "CKA_ALWAYS_AUTHENTICATE",
    "CKA_ALLOWED_MECHANISMS",
    ...PUBLIC_KEY_ATTRIBUTES,
  ]);
  const usage = {
    handle,
    alwaysAuthenticate: attributes.get("CKA_ALWAYS_AUTHENTICATE") === true,
    allowedMechanisms: attributes.get("CKA_ALLOWED_MECHANISMS"),
  };
  const publicKey = await findPublicKey(session, attributes);
  const onToken = await candidateCertificates(session, key, attributes);
  const leaf = chooseLeaf(publicKey, supplied, onToken, now);
  if (!leaf) {
    if (onToken.length > 0) throw mismatchedCertificate(signer);
    if (!publicKey) throw noCertificate(signer);
    return { ...usage, publicKey, chain: undefined };
  }
  const issuers =
    supplied.length > 1 || isSelfIssued(leaf)
      ? supplied
      : [...supplied, ...(await findCertificates(session))];
  return { ...usage, publicKey: leaf.publicKey, chain: orderChain(leaf, issuers, now) };
}
