import { concat, EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import type { Attribute, SignerInfo } from "../../pki/cms/signer-info.ts";
import type { TimestampToken } from "../../pki/timestamp/token.ts";
import { attributeBodies } from "./archive-imprint.ts";

const REFERENCES = [AttributeOid.certificateRefs, AttributeOid.revocationRefs];
const ESC = [AttributeOid.signatureTimestamp, ...REFERENCES];

const inListedOrder = (signer: SignerInfo, oids: readonly string[]) =>
  oids.flatMap((id) => signer.unsignedAttributes.filter(({ oid }) => oid === id));

const bodies = (attributes: readonly Attribute[]) => attributeBodies(attributes.map(({ node }) => node.raw));

const valuesAlone = (attributes: readonly Attribute[]) =>
  concat(attributes.flatMap(({ values }) => values.map(({ raw }) => raw)));

/** What a CAdES-C-time-stamp is over (RFC 5126 §6.3.5). */
export const escTimestampInput = (signer: SignerInfo): Uint8Array =>
  concat([signer.signature, bodies(inListedOrder(signer, ESC))]);

/** Older software took the values alone, or the attributes in file order. Every form covers all of the values. */
function imprintInAnyForm(
  prefix: Uint8Array,
  signer: SignerInfo,
  oids: readonly string[],
  token: TimestampToken,
  hashing: Hashing,
): Uint8Array {
  const inFileOrder = signer.unsignedAttributes.filter(({ oid }) => oids.includes(oid));
  for (const attributes of [inListedOrder(signer, oids), inFileOrder]) {
    for (const form of [bodies, valuesAlone]) {
      const imprint = hashing.digest(token.hash, concat([prefix, form(attributes)]));
      if (equalBytes(imprint, token.imprint)) return imprint;
    }
  }
  return hashing.digest(token.hash, concat([prefix, bodies(inListedOrder(signer, oids))]));
}

export const escImprint = (signer: SignerInfo, token: TimestampToken, hashing: Hashing): Uint8Array =>
  imprintInAnyForm(signer.signature, signer, ESC, token, hashing);

/** RFC 5126 §6.3.6. */
export const referencesImprint = (signer: SignerInfo, token: TimestampToken, hashing: Hashing): Uint8Array =>
  imprintInAnyForm(EMPTY, signer, REFERENCES, token, hashing);
