import { EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import type { Certificate } from "../x509/certificate.ts";
import { basicConstraints, ExtensionOid, extension } from "../x509/extensions.ts";
import { type GeneralName, generalNameKey, readGeneralNames } from "../x509/general-name.ts";
import { type Crl, hasUnknownCriticalExtension } from "./crl.ts";
import { ALL_REASONS, type DistributionPoint, distributionPoints } from "./distribution-points.ts";
import { type Moment, revokedBy, type Status, speaksFor } from "./status.ts";

/** The certificates that vouch for a CRL's signature, or undefined when none does (§6.3.3 f-g). */
export type FindCrlSigner = (crl: Crl) => Promise<readonly Certificate[] | undefined>;

function overlap(a: readonly GeneralName[], b: readonly GeneralName[]): boolean {
  const keys = new Set(a.map(generalNameKey));
  return b.some((name) => keys.has(generalNameKey(name)));
}

/** The reasons for which a CRL answers for the certificate through this point (§6.3.3 b, d). */
function reasonsCovered(crl: Crl, certificate: Certificate, point: DistributionPoint): number {
  const { scope } = crl;
  const issuerMatches =
    point.crlIssuers.length > 0
      ? scope.indirect && overlap(point.crlIssuers, [{ type: "directory", rdns: crl.issuer.rdns }])
      : crl.issuer.key === certificate.issuer.key;
  if (!issuerMatches || scope.onlyAttributes) return 0;
  if (
    scope.names.length > 0 &&
    !overlap(scope.names, point.names.length > 0 ? point.names : point.crlIssuers)
  )
    return 0;
  if (basicConstraints(certificate).isCa ? scope.onlyUsers : scope.onlyCas) return 0;
  return scope.reasons & point.reasons;
}

/** The certificate's points, and then its issuer's name as a last one (end of §6.3.3). */
function pointsOf(certificate: Certificate): DistributionPoint[] {
  const alternatives = extension(certificate, ExtensionOid.issuerAltName, readGeneralNames) ?? [];
  const names: GeneralName[] = [{ type: "directory", rdns: certificate.issuer.rdns }, ...alternatives];
  return [...distributionPoints(certificate), { names, reasons: ALL_REASONS, crlIssuers: [] }];
}

/** §5.2.4. */
function extendsBase(delta: Crl, base: Crl): boolean {
  if (delta.baseNumber === undefined || base.number === undefined || delta.number === undefined) return false;
  const same = (id: string) =>
    equalBytes(delta.extensions.get(id)?.value ?? EMPTY, base.extensions.get(id)?.value ?? EMPTY);
  return (
    delta.issuer.key === base.issuer.key &&
    delta.baseNumber <= base.number &&
    base.number < delta.number &&
    same(ExtensionOid.issuingDistributionPoint) &&
    same(ExtensionOid.authorityKeyIdentifier)
  );
}

async function firstSigned(crls: readonly Crl[], findSigner: FindCrlSigner): Promise<Crl | undefined> {
  for (const crl of crls) {
    if (!hasUnknownCriticalExtension(crl) && (await findSigner(crl))) return crl;
  }
  return undefined;
}

/** RFC 5280 §6.3.3, newest CRL first, until every reason is covered. */
export async function crlStatus(
  certificate: Certificate,
  available: readonly Crl[],
  moment: Moment,
  findSigner: FindCrlSigner,
): Promise<Status> {
  const crls = available.toSorted((a, b) => b.thisUpdate.getTime() - a.thisUpdate.getTime());
  const points = crls.length > 0 ? pointsOf(certificate) : [];
  const used = { crls: [] as Uint8Array[], certificates: [] as Certificate[], ocspResponses: [] };
  let covered = 0;
  let state: "absent" | "stale" | "invalid" = "absent";
  for (const crl of crls.filter(({ baseNumber }) => baseNumber === undefined)) {
    const reasons = points.reduce((mask, point) => mask | reasonsCovered(crl, certificate, point), 0);
    if ((reasons & ~covered) === 0) continue;
    const signers = hasUnknownCriticalExtension(crl) ? undefined : await findSigner(crl);
    if (!signers) {
      state = "invalid";
      continue;
    }
    const deltas = crls.filter((other) => extendsBase(other, crl) && speaksFor(other, certificate, moment));
    const delta = await firstSigned(deltas, findSigner);
    const current = delta !== undefined || speaksFor(crl, certificate, moment);
    const entry = delta?.find(certificate) ?? crl.find(certificate);
    // A revocation is final, so even an old CRL proves it; a hold may have been lifted since.
    const stands =
      entry && entry.reason !== "removeFromCRL" && (current || entry.reason !== "certificateHold");
    if (stands && revokedBy(entry, moment))
      return { state: "revoked", time: entry.time, reason: entry.reason };
    if (!current) {
      state = "stale";
      continue;
    }
    used.crls.push(crl.der, ...(delta ? [delta.der] : []));
    used.certificates.push(...signers);
    covered |= reasons;
    if (covered === ALL_REASONS) return { state: "good", evidence: used, asOf: (delta ?? crl).thisUpdate };
  }
  return { state };
}
