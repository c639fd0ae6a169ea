import type { Hashing } from "../../basics/hashes.ts";
import { type PathRules, untoleratedWeakness } from "../path/validate.ts";
import type { Certificate } from "../x509/certificate.ts";
import { ExtensionOid, extendedKeyUsages, Purpose } from "../x509/extensions.ts";
import type { Extensions, IssuerSignature } from "../x509/signed.ts";
import { namesIssuer, namesResponder, type OcspResponse } from "./ocsp.ts";
import { type Moment, revokedBy, type Status, speaksFor } from "./status.ts";

/** The responders that local configuration lets answer for a CA, at every one of these times. */
export type NamedResponders = (issuer: Certificate, times: readonly Date[]) => readonly Certificate[];

export interface OcspRules extends Pick<PathRules, "verify" | "tolerated" | "intermediates"> {
  readonly hashing: Hashing;
  readonly responders: NamedResponders;
  /** Whether a responder without the no-check extension is known to be revoked (RFC 6960 §4.2.2.2.1). */
  isResponderRevoked(responder: Certificate): Promise<boolean>;
  /** A further CA whose responders count. Validation sets none: RFC 6960 leaves that to local configuration. */
  readonly otherCertifier?: Certificate | undefined;
}

const MAX_CANDIDATES = 8;

const hasUnknownCritical = (extensions: Extensions) =>
  [...extensions].some(([id, { critical }]) => critical && id !== ExtensionOid.ocspNonce);

/**
 * RFC 6960 §4.2.2.2: the CA itself, a responder that the CA certified for this purpose, or one that is named for
 * that CA. `producedAt` is the responder's own word, so its authority must also have lasted until the validation time.
 */
async function findResponder(response: OcspResponse, issuer: Certificate, moment: Moment, rules: OcspRules) {
  const signedBy = async (signature: IssuerSignature, signer: Certificate) =>
    !untoleratedWeakness(signature, signer, rules.tolerated) &&
    (await rules.verify(signature, signer.publicKey));
  const certifierOf = (candidate: Certificate) =>
    [issuer, rules.otherCertifier].find((one) => one?.subject.key === candidate.issuer.key);
  const { producedAt } = response;
  const lasted = ({ notBefore, notAfter }: Certificate) =>
    notBefore <= producedAt &&
    producedAt <= notAfter &&
    moment.at.getTime() - moment.skewMs <= notAfter.getTime();
  const delegates = [...response.certificates, ...rules.intermediates].filter(
    (candidate) =>
      certifierOf(candidate) &&
      lasted(candidate) &&
      extendedKeyUsages(candidate)?.includes(Purpose.ocspSigning),
  );
  for (const delegate of delegates.slice(0, MAX_CANDIDATES)) {
    const certifier = certifierOf(delegate) ?? issuer;
    if (!(await signedBy(response.signature, delegate)) || !(await signedBy(delegate.signature, certifier)))
      continue;
    if (delegate.extensions.has(ExtensionOid.ocspNoCheck) || !(await rules.isResponderRevoked(delegate)))
      return delegate;
  }
  const named = rules
    .responders(issuer, producedAt < moment.at ? [producedAt, moment.at] : [producedAt])
    .filter((candidate) => lasted(candidate) && namesResponder(response, candidate, rules.hashing));
  for (const signer of [issuer, ...named]) if (await signedBy(response.signature, signer)) return signer;
  return undefined;
}

/** RFC 6960 §3.2, over all the responses at hand. One that proves a revocation outweighs the rest. */
export async function ocspStatus(
  certificate: Certificate,
  issuer: Certificate,
  responses: readonly OcspResponse[],
  moment: Moment,
  rules: OcspRules,
): Promise<Status> {
  let best: Status = { state: "absent" };
  for (const response of responses) {
    const single = response.responses.find(
      ({ id }) =>
        id.serialNumber === certificate.serialNumber &&
        namesIssuer(id, certificate.issuer.der, issuer, rules.hashing),
    );
    if (!single) continue;
    const understood = !hasUnknownCritical(response.extensions) && !hasUnknownCritical(single.extensions);
    const responder = understood ? await findResponder(response, issuer, moment, rules) : undefined;
    const { status } = single;
    const current = speaksFor(single, certificate, moment);
    if (responder && typeof status === "object" && revokedBy(status, moment)) {
      if (current || status.reason !== "certificateHold") return { state: "revoked", ...status };
    }
    if (best.state === "good") continue;
    if (!responder) best = { state: "invalid" };
    else if (!current) best = { state: "stale" };
    else if (status === "unknown") best = { state: "undecided" };
    else
      best = {
        state: "good",
        asOf: single.thisUpdate,
        evidence: { certificates: [responder], crls: [], ocspResponses: [response.der] },
      };
  }
  return best;
}
