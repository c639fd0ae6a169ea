import type { Baseline, ParsedSignature } from "../../../domain/formats/common/signature.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { weaknessesOf } from "../../foundations/mathematics.ts";
import type { CertificateReport } from "../../foundations/trust/certificate-report.ts";
import { reportCertificate } from "../../foundations/trust/certificate-report.ts";
import type { Timeline } from "../../foundations/trust/timestamp-judge.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { Parts } from "../parts.ts";
import { baselineOf } from "./baseline.ts";

type Needs = Parts<"crypto" | "algorithms" | "allowedAlgs" | "limits" | "skewMs" | "verifyIssued" | "now">;

/**
 * A timestamp on a signature.
 *
 * @example
 * const proof = signature.timestamps.find(({ trusted }) => trusted);
 */
export interface TimestampReport {
  readonly kind: "signature" | "archive" | "content" | "references";
  readonly time: string;
  readonly intact: boolean;
  /** Whether its TSA is one that the config believes. */
  readonly trusted: boolean;
  readonly authority: string | null;
}

/**
 * What `verify` and `inspect` both say of a signature. Each format adds facts of its own.
 *
 * @example
 * for (const { signer, signingTime, covers } of signatures) console.log(signer?.subject, signingTime, covers);
 */
export interface SignatureReport {
  readonly kind: "signature" | "timestamp";
  /** The digests and the signature mathematics hold, whatever the trust, dates or strength. */
  readonly intact: boolean;
  /** As far as its timestamps and validation data check, whether or not their roots are trusted. */
  readonly baseline: Baseline;
  /** As the signer claims it. */
  readonly signingTime: string | null;
  /** As a trusted timestamp proves it. */
  readonly provenTime: string | null;
  /** Null when the document neither holds the certificate nor names a pinned one. */
  readonly signer: CertificateReport | null;
  readonly alg: string;
  /** Whether it rests on anything in `weaknesses`. */
  readonly weak: boolean;
  /** Such as `SHA1` or `RSA1024`. */
  readonly weaknesses: readonly string[];
  /** What is signed, in words. */
  readonly covers: string;
  /** The identifier of the signature policy that it claims. */
  readonly policy: string | null;
  readonly timestamps: readonly TimestampReport[];
  readonly [fact: string]: unknown;
}

export interface Findings {
  readonly signer: Certificate | undefined;
  readonly intact: boolean;
  readonly timeline: Timeline;
  /** What the format's `describe` returned. */
  readonly facts: { readonly covers: string } | undefined;
}

export async function reportSignature(
  parts: Needs,
  trust: Trust,
  signature: ParsedSignature,
  findings: Findings,
): Promise<SignatureReport> {
  const { signer, intact, timeline, facts } = findings;
  const weaknesses = weaknessesOf(parts, signature, signer?.publicKey);
  const report = {
    kind: signature.kind,
    intact,
    baseline: await baselineOf(parts, trust, signature, signer, timeline),
    signingTime: signature.signingTime?.toISOString() ?? null,
    provenTime: timeline.provenTime?.toISOString() ?? null,
    signer: signer ? reportCertificate(signer) : null,
    alg: signature.alg,
    weak: weaknesses.length > 0,
    weaknesses,
    covers: facts?.covers ?? "the document",
    policy: signature.policy?.id ?? null,
    timestamps: timeline.timestamps.map(({ stamp, integrity, trusted, authority }) => ({
      kind: stamp.kind,
      time: stamp.token.time.toISOString(),
      intact: integrity === "intact",
      trusted,
      authority: authority?.subject.text ?? null,
    })),
  };
  // The pipeline's own findings come first, and no format can overwrite them.
  return facts && Object.keys(facts).length > 1 ? Object.assign({}, report, facts, report) : report;
}
