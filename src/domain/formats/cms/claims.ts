import { Tag } from "../../encodings/der/tags.ts";
import { readOid, readText, readTime } from "../../encodings/der/values.ts";
import { readHashIdentifier } from "../../pki/algorithms/identifier.ts";
import { AttributeOid, COMMITMENTS, POLICY_URI_QUALIFIER } from "../../pki/cms/oids.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import { attributeValues, type SignerInfo, signedAttribute } from "../../pki/cms/signer-info.ts";

export function claimedTime(signer: SignerInfo): Date | undefined {
  const [value] = attributeValues(signer.signedAttributes, AttributeOid.signingTime);
  return value && readTime(value);
}

/** EN 319 122-1 §5.2.9.1. An implied policy is a NULL, and names nothing. */
export function claimedPolicy(signer: SignerInfo): SignaturePolicy | undefined {
  const [value] = attributeValues(signer.signedAttributes, AttributeOid.signaturePolicy);
  if (value?.tag !== Tag.sequence) return undefined;
  const [id, policyHash, qualifiers] = value.children();
  const [algorithm, digest] = policyHash?.children() ?? [];
  const hash = algorithm && readHashIdentifier(algorithm);
  if (!id || !hash || !digest) return undefined;
  // Some signers leave out the list around their one qualifier.
  const entries = qualifiers?.children()[0]?.tag === Tag.oid ? [qualifiers] : (qualifiers?.children() ?? []);
  const location = entries.find((entry) => readOid(entry.inner()) === POLICY_URI_QUALIFIER)?.children()[1];
  return { id: readOid(id), hash, digest: digest.octets(), uri: location && readText(location) };
}

/** The signer's own words, for reports. */
export function claimedStatements(signer: SignerInfo): { commitment?: string; description?: string } {
  const [indication] = attributeValues(signer.signedAttributes, AttributeOid.commitmentType);
  const id = indication && readOid(indication.inner());
  const commitment = Object.entries(COMMITMENTS).find(([, known]) => known === id)?.[0] ?? id;
  const hints = signedAttribute(signer, AttributeOid.contentHints);
  const description = hints && readText(hints.inner());
  return { ...(commitment && { commitment }), ...(description && { description }) };
}
