import { fromUtf8, utf8 } from "../../../../domain/basics/bytes/bytes.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { samePublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import { isSelfIssued, uniqueCertificates } from "../../../../domain/pki/x509/certificate.ts";
import { basicConstraints } from "../../../../domain/pki/x509/extensions.ts";
import { AttributeSet } from "../../../../domain/rules/token/attribute-set.ts";
import { keyAttributes } from "../../../../domain/rules/token/key-attributes.ts";
import { mechanismsFor } from "../../../../domain/rules/token/mechanisms.ts";
import { ObjectStore } from "../../../../domain/rules/token/object-store.ts";
import {
  certificateTemplate,
  privateKeyTemplate,
  publicKeyTemplate,
} from "../../../../domain/rules/token/templates.ts";
import type { SignRequest, Token } from "../../../../ports/token.ts";
import { vaultToken } from "../software/vault-token.ts";

/** A key that comes ready with its slot: one in memory, or one at a key service. */
export interface HeldKey {
  readonly publicKey: PublicKey;
  /** Its certificate and that one's issuers, as far as they are known. */
  readonly certificates: readonly Certificate[];
  readonly signsDigests: boolean;
  /** The algorithms that it can sign with, where that is not all that fit it. */
  readonly schemes?: readonly SignatureScheme[] | undefined;
  sign(request: SignRequest): Promise<Uint8Array>;
}

/** A key's own certificate, or where the key is hidden, the one that issued none of the others. */
export function leafAmong(
  certificates: readonly Certificate[],
  key: PublicKey | undefined,
  source: string,
): Certificate {
  const issuesNone = (one: Certificate) =>
    !certificates.some((other) => !isSelfIssued(other) && other.issuer.key === one.subject.key);
  const leaf = certificates.find((one) => (key ? samePublicKey(one.publicKey, key) : issuesNone(one)));
  if (leaf) return leaf;
  if (certificates.length === 0)
    throw new SealwrightError(
      "cert_not_found",
      `There is no certificate for ${source}. Give it, with its issuers, as \`chain\`.`,
    );
  throw new SealwrightError(
    "key_certificate_mismatch",
    `No certificate in the chain belongs to ${source}. Give the chain of this very key, and this version of it.`,
  );
}

/** The given certificates and the key's own. Whoever names a signer's certificate means it to be the one that is used. */
export function chainFor(
  key: PublicKey,
  given: readonly Certificate[],
  own: readonly Certificate[],
  source: string,
): Certificate[] {
  const namesSigner = given.some((one) => !basicConstraints(one).isCa && !isSelfIssued(one));
  const certificates = [...given, ...own];
  leafAmong(namesSigner ? given : certificates, key, source);
  return certificates;
}

/** Each names its hash, so the list says exactly which algorithms a key can do. */
const mechanismsOf = (schemes: readonly SignatureScheme[]) =>
  schemes.flatMap((scheme) =>
    mechanismsFor(scheme).flatMap(({ mechanism, takes }) => (takes === "message" ? mechanism : [])),
  );

/** A token that shows these keys under their labels, needs no login, and cannot be changed. */
export async function tokenOf(model: string, keys: ReadonlyMap<string, HeldKey>): Promise<Token> {
  const store = new ObjectStore();
  let isSealed = false;
  const refuse = (): never => {
    throw new SealwrightError(
      "invalid_argument",
      `The keys of a ${model} slot cannot be changed through Sealwright. Change them where they are kept.`,
    );
  };
  const token = vaultToken({
    signsDigests: [...keys.values()].every((key) => key.signsDigests),
    info: () => ({
      label: model,
      manufacturer: "Sealwright",
      model,
      serial: "0",
      loginRequired: false,
      hasPinPad: false,
      pinState: "ok",
    }),
    unlock: async () => {},
    lock() {},
    objects: () => store,
    change: async (apply) => (isSealed ? refuse() : apply(store)),
    generate: async () => refuse(),
    seal: (label) => (isSealed ? refuse() : label),
    sign: ({ sealedKey }, request) => (keys.get(fromUtf8(sealedKey as Uint8Array)) as HeldKey).sign(request),
  });
  const session = await token.openSession();
  for (const [label, { publicKey, certificates, schemes }] of keys) {
    const naming = { CKA_LABEL: label, CKA_ID: utf8(label) };
    const allowed = new AttributeSet({ CKA_ALLOWED_MECHANISMS: schemes && mechanismsOf(schemes) });
    await session.importPrivateKey(privateKeyTemplate(naming).with(allowed), utf8(label), publicKey);
    await session.create(publicKeyTemplate(naming).with(keyAttributes(publicKey)));
    for (const certificate of uniqueCertificates(certificates))
      await session.create(
        certificateTemplate(certificate, samePublicKey(certificate.publicKey, publicKey) ? naming : {}),
      );
  }
  await session.close();
  isSealed = true;
  return token;
}
