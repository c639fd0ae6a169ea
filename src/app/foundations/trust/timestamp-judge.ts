import { equalBytes } from "../../../domain/basics/bytes/bytes.ts";
import { isComplaint } from "../../../domain/basics/errors/complaint.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { timestampSignature } from "../../../domain/formats/cms/parsed-signature.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { EmbeddedTimestamp, ParsedSignature } from "../../../domain/formats/common/signature.ts";
import { chainInvalid, checkValidity } from "../../../domain/pki/path/validity.ts";
import { type HeldEvidence, holdEvidence } from "../../../domain/pki/revocation/held.ts";
import { mayTimestamp } from "../../../domain/pki/timestamp/protocol.ts";
import type { TimestampToken } from "../../../domain/pki/timestamp/token.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { Evidence } from "../../../domain/pki/x509/evidence.ts";
import { Purpose } from "../../../domain/pki/x509/extensions.ts";
import { allowsPurpose } from "../../../domain/rules/policy/allowlist.ts";
import { checkMathematics, weaknessesOf } from "../mathematics.ts";
import type { Mathematics, Settings } from "../settings.ts";
import type { RevocationPlan } from "./path-checker.ts";
import type { Paths } from "./paths.ts";

type Needs = Settings<Mathematics | "config" | "allowedAlgs" | "skewMs" | "formatContext">;

export interface JudgedTimestamp {
  readonly stamp: EmbeddedTimestamp;
  readonly authority: Certificate | undefined;
  /** `unchecked`: its certificate, algorithm or content is not at hand. */
  readonly integrity: "intact" | "broken" | "unchecked";
  /** The time at which its TSA had to be valid: that of a later archive timestamp, or the validation time. */
  readonly judgedAt: Date;
  readonly trusted: boolean;
}

export interface Timeline {
  /** Oldest first. */
  readonly timestamps: readonly JudgedTimestamp[];
  /** The earliest time at which the signature is proven to have existed. */
  readonly provenTime: Date | undefined;
}

const NO_TIMELINE: Timeline = { timestamps: [], provenTime: undefined };

/** Decides which timestamps hold, and which of them come from a TSA that the config believes. */
export class TimestampJudge {
  readonly anchors: readonly Certificate[];
  readonly #settings: Needs;
  readonly #paths: Paths;
  readonly #authorities = new WeakMap<TimestampToken, { certificate: Certificate; weaknesses: string[] }>();

  constructor(settings: Needs, paths: Paths, anchors: readonly Certificate[]) {
    this.#settings = settings;
    this.#paths = paths;
    this.anchors = anchors;
  }

  /** The certificate whose signature on the token holds. Throws if there is none. */
  async authorityOf(token: TimestampToken, known: readonly Certificate[] = []): Promise<Certificate> {
    const checked = this.#authorities.get(token);
    if (checked) return checked.certificate;
    const signature = timestampSignature(token, undefined, this.#settings.formatContext);
    const { certificate: embedded, identifies } = signature.hint;
    const certificate = embedded ?? [...known, ...this.anchors].find((one) => identifies?.(one));
    if (!certificate)
      throw new SealwrightError(
        "incomplete_chain",
        "A timestamp lacks its TSA's certificate. Add it to tsa.anchors.",
      );
    await checkMathematics(this.#settings, signature, certificate.publicKey);
    signature.checkSigner?.(certificate);
    this.#authorities.set(token, {
      certificate,
      weaknesses: weaknessesOf(this.#settings, signature, certificate.publicKey),
    });
    return certificate;
  }

  /** Throws unless the token's TSA may timestamp, and has a valid path to an anchor at `at`. */
  async checkAuthority(
    token: TimestampToken,
    held: HeldEvidence,
    at: Date,
    revocation: RevocationPlan | undefined,
    anchors = this.anchors,
  ): Promise<Evidence> {
    const leaf = await this.authorityOf(token, held.certificates);
    if (!mayTimestamp(leaf))
      throw chainInvalid(leaf, "extended_key_usage", "is not meant for timestamping alone");
    const weakness = this.#authorities
      .get(token)
      ?.weaknesses.find((name) => !this.#settings.allowedAlgs.includes(name));
    if (weakness)
      throw chainInvalid(leaf, "weak_algorithm", `timestamped with ${weakness}, which is not in allowedAlgs`);
    checkValidity(leaf, token.time, this.#settings.skewMs);
    const { path, evidence } = await this.#paths.check({ leaf, anchors, held, at, revocation });
    // A root's sub-CA for web servers or mail must not be able to make itself a TSA.
    const confined = path.slice(1, -1).find((issuer) => !allowsPurpose(issuer, Purpose.timeStamping));
    if (confined) throw chainInvalid(confined, "extended_key_usage", "may not certify a TSA");
    return evidence;
  }

  async #integrity(stamp: EmbeddedTimestamp, held: HeldEvidence) {
    let authority: Certificate | undefined;
    try {
      if (!equalBytes(await stamp.imprint(stamp.token.hash), stamp.token.imprint))
        return { integrity: "broken" } as const;
      authority = await this.authorityOf(stamp.token, held.certificates);
      return { integrity: "intact", authority } as const;
    } catch (error) {
      if (!isComplaint(error)) throw error;
      const unchecked = hasCode(
        error,
        "incomplete_chain",
        "unsupported_alg",
        "unsupported_digest_algorithm",
        "payload_required",
      );
      return { integrity: unchecked ? "unchecked" : "broken" } as const;
    }
  }

  async #isTrusted(token: TimestampToken, held: HeldEvidence, at: Date, online: boolean): Promise<boolean> {
    if (this.anchors.length === 0 || token.time.getTime() > at.getTime() + this.#settings.skewMs)
      return false;
    const strict = this.#settings.config.tsa?.checkRevocation;
    try {
      await this.checkAuthority(
        token,
        held,
        at,
        strict ? { online: online ? ["ocsp", "crl"] : [] } : { optional: true },
      );
      return true;
    } catch (error) {
      if (error instanceof SealwrightError && error.code !== "aborted") return false;
      throw error;
    }
  }

  /** Newest first: a trusted archive timestamp lets the ones under it be judged at its own time (EN 319 102-1 §5.6). */
  async timeline(signature: ParsedSignature, at: Date, online: boolean): Promise<Timeline> {
    if (!signature.timestamps?.length) return NO_TIMELINE;
    const held = holdEvidence(offeredEvidence(signature), this.#settings.limits);
    const timestamps: JudgedTimestamp[] = [];
    for (const stamp of signature.timestamps.toReversed()) {
      const cover = timestamps.find(
        (later) =>
          later.trusted && later.stamp.kind === "archive" && (later.stamp.protects?.(stamp.token) ?? true),
      );
      const judgedAt = cover?.stamp.token.time ?? at;
      const found = await this.#integrity(stamp, held);
      const trusted =
        found.integrity === "intact" && (await this.#isTrusted(stamp.token, held, judgedAt, online));
      timestamps.unshift({ stamp, authority: undefined, ...found, judgedAt, trusted });
    }
    const proofs = timestamps
      .filter(({ trusted, stamp }) => trusted && (stamp.kind === "signature" || stamp.kind === "archive"))
      .map(({ stamp }) => stamp.token.time.getTime());
    return {
      timestamps,
      provenTime: proofs.length > 0 ? new Date(Math.min(at.getTime(), ...proofs)) : undefined,
    };
  }
}
