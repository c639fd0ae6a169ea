import type { Certificate } from "./certificate.ts";

/** Certificates, CRLs and OCSP responses (whole `OCSPResponse`s), the last two as DER. */
export interface Evidence {
  readonly certificates: readonly Certificate[];
  readonly crls: readonly Uint8Array[];
  readonly ocspResponses: readonly Uint8Array[];
}

export const NO_EVIDENCE: Evidence = Object.freeze({ certificates: [], crls: [], ocspResponses: [] });
