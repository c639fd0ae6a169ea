import { uniqueBy } from "../../basics/bytes/bytes.ts";
import { hasCode } from "../../basics/errors/error.ts";
import type { Limits } from "../../basics/limits.ts";
import { type Certificate, uniqueCertificates } from "../x509/certificate.ts";
import type { Evidence } from "../x509/evidence.ts";
import { ExtensionOid } from "../x509/extensions.ts";
import { type Crl, parseCrls } from "./crl.ts";
import { type OcspResponse, parseOcspResponse } from "./ocsp.ts";

/** Evidence that has been parsed, but not yet checked. */
export interface HeldEvidence {
  readonly certificates: readonly Certificate[];
  readonly crls: readonly Crl[];
  readonly responses: readonly OcspResponse[];
}

export function mergeEvidence(all: readonly Evidence[]): Evidence {
  const same = (bytes: Uint8Array) => bytes;
  return {
    certificates: uniqueCertificates(all.flatMap(({ certificates }) => certificates)),
    crls: uniqueBy(
      all.flatMap(({ crls }) => crls),
      same,
    ),
    ocspResponses: uniqueBy(
      all.flatMap(({ ocspResponses }) => ocspResponses),
      same,
    ),
  };
}

/** What a damaged entry could have said is then unknown, which fails closed. */
export function skippingDamaged<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, "malformed_der", "invalid_certificate")) return [];
    throw error;
  }
}

const readCrls = new WeakMap<Uint8Array, Crl[]>();
const readResponses = new WeakMap<Uint8Array, (OcspResponse | string)[]>();

/** A document's signatures and timestamps share its evidence, so each piece is read, and then verified, once. */
function readOnce<T>(known: WeakMap<Uint8Array, T[]>, der: Uint8Array, read: () => T[]): T[] {
  const found = known.get(der) ?? skippingDamaged(read);
  known.set(der, found);
  return found;
}

export function holdEvidence(evidence: Evidence, limits: Limits): HeldEvidence {
  const responses = evidence.ocspResponses
    .flatMap((der) => readOnce(readResponses, der, () => [parseOcspResponse(der, limits)]))
    .filter((response) => typeof response !== "string");
  return {
    certificates: uniqueCertificates([
      ...evidence.certificates,
      ...responses.flatMap((one) => one.certificates),
    ]),
    crls: evidence.crls.flatMap((der) => readOnce(readCrls, der, () => parseCrls(der, limits))),
    responses,
  };
}

/** Short-lived certificates are never revoked (EN 319 412-1 §5.2), and say so. */
export const needsNoStatus = (certificate: Certificate): boolean =>
  certificate.extensions.has(ExtensionOid.validityAssured);
