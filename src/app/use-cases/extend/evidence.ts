import { equalBytes } from "../../../domain/basics/bytes/bytes.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import { holdEvidence, mergeEvidence } from "../../../domain/pki/revocation/held.ts";
import { type Certificate, sameCertificate } from "../../../domain/pki/x509/certificate.ts";
import type { Evidence } from "../../../domain/pki/x509/evidence.ts";
import { unknownSigner } from "../../../domain/rules/policy/policy.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { Parts } from "../parts.ts";
import { withCounterSignatures } from "../verify/pipeline.ts";

const ONLINE = ["ocsp", "crl"] as const;

/** Gathers what a later verifier will need. URLs are followed only for certificates that chain to `anchors`. */
export class EvidenceCollector {
  readonly #parts: Parts<"limits" | "now">;
  readonly #trust: Trust;
  readonly #anchors: readonly Certificate[];

  /** `ownRoots` come with the signing key, so the operator vouches for them. */
  constructor(parts: Parts<"limits" | "now">, trust: Trust, ownRoots: readonly Certificate[]) {
    this.#parts = parts;
    this.#trust = trust;
    this.#anchors = [...trust.anchors, ...trust.tsa.judge.anchors, ...ownRoots];
  }

  /** The signer's path, leaf first, and its statuses at the time that the signature is proven to exist. */
  async forSigner(signature: ParsedSignature): Promise<Evidence> {
    const { tsa, paths } = this.#trust;
    const { limits, now } = this.#parts;
    const leaf = signature.hint.certificate;
    if (!leaf) throw unknownSigner(signature.hint);
    const { provenTime } = await tsa.judge.timeline(signature, now(), true);
    const held = holdEvidence(offeredEvidence(signature), limits);
    const revocation = { online: ONLINE, producedAfter: provenTime };
    return (await paths.check({ leaf, anchors: this.#anchors, held, at: provenTime ?? now(), revocation }))
      .evidence;
  }

  /** Another party's TSA that we cannot vouch for is passed over: our own archive timestamp will stand in for it. */
  async #forTimestamps(signature: ParsedSignature): Promise<Evidence[]> {
    const { tsa } = this.#trust;
    const { limits, now } = this.#parts;
    const held = holdEvidence(offeredEvidence(signature), limits);
    const { timestamps } = await tsa.judge.timeline(signature, now(), true);
    const tokens = timestamps.map(({ stamp, judgedAt }) => ({ token: stamp.token, at: judgedAt }));
    const found: Evidence[] = [];
    for (const { token, at } of signature.token
      ? [{ token: signature.token, at: tokens[0]?.token.time ?? now() }]
      : tokens) {
      const reachable = await tsa.judge
        .checkAuthority(token, held, at, undefined, this.#anchors)
        .catch((error) => {
          if (!(error instanceof SealwrightError)) throw error;
        });
      if (reachable)
        found.push(await tsa.judge.checkAuthority(token, held, at, { online: ONLINE }, this.#anchors));
    }
    return found;
  }

  async missing(signatures: readonly ParsedSignature[]): Promise<Evidence> {
    const lacking: Evidence[] = [];
    for (const signature of withCounterSignatures(signatures)) {
      const own = signature.kind === "signature" ? [await this.forSigner(signature)] : [];
      const needed = mergeEvidence([...own, ...(await this.#forTimestamps(signature))]);
      const present = offeredEvidence(signature);
      // Certificates inside tokens and responses do not count: validators look for them in the signature's own store.
      const stored = signature.evidence?.certificates ?? signature.hint.certificates;
      const absentFrom = (held: readonly Uint8Array[]) => (der: Uint8Array) =>
        !held.some((other) => equalBytes(other, der));
      lacking.push({
        certificates: needed.certificates.filter(
          (one) => !stored.some((other) => sameCertificate(one, other)),
        ),
        crls: needed.crls.filter(absentFrom(present.crls)),
        ocspResponses: needed.ocspResponses.filter(absentFrom(present.ocspResponses)),
      });
    }
    return mergeEvidence(lacking);
  }
}
