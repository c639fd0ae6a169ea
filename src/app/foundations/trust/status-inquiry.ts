import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { PathRules } from "../../../domain/pki/path/validate.ts";
import { type Crl, parseCrls } from "../../../domain/pki/revocation/crl.ts";
import { crlStatus, type FindCrlSigner } from "../../../domain/pki/revocation/crl-status.ts";
import { distributionPoints } from "../../../domain/pki/revocation/distribution-points.ts";
import type { HeldEvidence } from "../../../domain/pki/revocation/held.ts";
import type { OcspResponse } from "../../../domain/pki/revocation/ocsp.ts";
import { type NamedResponders, ocspStatus } from "../../../domain/pki/revocation/ocsp-status.ts";
import type { Moment, Status } from "../../../domain/pki/revocation/status.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { ExtensionOid, ocspUrls } from "../../../domain/pki/x509/extensions.ts";
import { httpUrls } from "../../../domain/pki/x509/general-name.ts";
import type { CaPolicyConfig } from "../../config/types.ts";
import type { Settings } from "../settings.ts";
import { hostOf, invalidAnswer, type RevocationFetcher } from "./revocation-fetcher.ts";

const MAX_URLS = 4;

export const isDecided = ({ state }: Status): boolean => state === "good" || state === "revoked";

const crlUrls = (holder: Pick<Certificate, "extensions" | "issuer">, id: string) =>
  [...new Set(distributionPoints(holder, id).flatMap(({ names }) => httpUrls(names)))].slice(0, MAX_URLS);

export interface Subject {
  readonly certificate: Certificate;
  readonly issuer: Certificate;
  readonly held: HeldEvidence;
  readonly moment: Moment;
  readonly rules: PathRules;
  readonly findCrlSigner: FindCrlSigner;
  readonly responders: NamedResponders;
}

/** The ways to learn one certificate's status. Those that fetch put what went wrong in `failures`. */
export class StatusInquiry {
  readonly failures: SealwrightError[] = [];
  readonly #settings: Settings<"crypto" | "limits">;
  readonly #fetcher: RevocationFetcher;
  readonly #subject: Subject;

  constructor(settings: Settings<"crypto" | "limits">, fetcher: RevocationFetcher, subject: Subject) {
    this.#settings = settings;
    this.#fetcher = fetcher;
    this.#subject = subject;
  }

  #fromCrls(crls: readonly Crl[], certificate = this.#subject.certificate): Promise<Status> {
    return crlStatus(certificate, crls, this.#subject.moment, this.#subject.findCrlSigner);
  }

  #fromResponses(responses: readonly OcspResponse[]): Promise<Status> {
    const { certificate, issuer, moment, rules, held, responders } = this.#subject;
    return ocspStatus(certificate, issuer, responses, moment, {
      ...rules,
      responders,
      hashing: this.#settings.crypto,
      isResponderRevoked: async (responder) =>
        (await this.#fromCrls(held.crls, responder)).state === "revoked",
    });
  }

  /** From the document alone. A revocation in either kind of evidence outweighs a good status in the other. */
  async embedded(): Promise<Status> {
    const { responses, crls } = this.#subject.held;
    const both = [await this.#fromResponses(responses), await this.#fromCrls(crls)];
    const ranked = ["revoked", "good", "stale", "invalid"].flatMap((state) =>
      both.filter((one) => one.state === state),
    );
    return ranked[0] ?? { state: "absent" };
  }

  async #tolerating<T>(work: Promise<T>): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      if (!(error instanceof SealwrightError)) throw error;
      this.failures.push(hasCode(error, "malformed_der") ? invalidAnswer("", "cannot be read") : error);
      return undefined;
    }
  }

  #noteFault(url: string, { state }: Status, remedy?: string): void {
    if (state !== "stale" && state !== "invalid") return;
    this.#fetcher.reject(url, this.#subject.certificate);
    const stale = `The revocation data from ${hostOf(url)} is out of date. Check the clock, or report it to the CA.`;
    this.failures.push(
      state === "stale"
        ? new SealwrightError("revocation_stale", stale, { host: hostOf(url) })
        : invalidAnswer(url, "is not a signed answer of the certificate's CA about it", remedy),
    );
  }

  async ocsp(producedAfter: Date | undefined): Promise<Status> {
    const { certificate, issuer } = this.#subject;
    let status: Status = { state: "absent" };
    for (const url of ocspUrls(certificate).slice(0, MAX_URLS)) {
      const response = await this.#tolerating(
        this.#fetcher.response(url, certificate, issuer, producedAfter),
      );
      if (!response) continue;
      status = await this.#fromResponses([response]);
      if (isDecided(status)) return status;
      const remedy = "If the CA uses a responder that it did not certify, name that in revocation.responders";
      this.#noteFault(url, status.state === "absent" ? { state: "invalid" } : status, remedy);
    }
    return status;
  }

  /** A delta that the CA announces must be had too: without it, recent revocations would go unseen. */
  async #withDeltas(url: string): Promise<Crl[]> {
    const bases = await this.#fetcher.crls(url);
    const announcers: Pick<Certificate, "extensions" | "issuer">[] = [this.#subject.certificate];
    for (const settings of bases) {
      if (await this.#subject.findCrlSigner(settings)) announcers.push(settings);
    }
    const [deltaUrl] = announcers.flatMap((holder) => crlUrls(holder, ExtensionOid.freshestCrl));
    if (!deltaUrl) return bases;
    const deltas = await this.#fetcher.crls(deltaUrl);
    const status = await this.#fromCrls([...bases, ...deltas]);
    if (status.state === "good" && !deltas.some(({ der }) => status.evidence.crls.includes(der))) {
      // The kept base may be older than the delta needs, or newer than the delta.
      this.#fetcher.reject(url, this.#subject.certificate);
      this.#fetcher.reject(deltaUrl, this.#subject.certificate);
      const isSuperseded = ({ number = 0n }: Crl) =>
        bases.some((settings) => (settings.number ?? -1n) >= number);
      if (!deltas.every(isSuperseded)) throw invalidAnswer(deltaUrl, "is not a current delta of its CRL");
    }
    return [...bases, ...deltas];
  }

  async crl(): Promise<Status> {
    const gathered = new Map<string, Crl[]>();
    let status: Status = { state: "absent" };
    for (const url of crlUrls(this.#subject.certificate, ExtensionOid.crlDistributionPoints)) {
      const crls = await this.#tolerating(this.#withDeltas(url));
      if (!crls) continue;
      status = await this.#fromCrls([...gathered.set(url, crls).values()].flat());
      if (isDecided(status)) return status;
      this.#noteFault(url, status);
    }
    // CRLs that are not about the certificate may be anyone's: their signatures were never checked.
    if (status.state === "absent")
      for (const url of gathered.keys()) this.#noteFault(url, { state: "invalid" });
    return status;
  }

  async crlCallback(crlFetcher: NonNullable<CaPolicyConfig["crlFetcher"]>): Promise<Status> {
    const { certificate } = this.#subject;
    let crls: Crl[];
    try {
      crls = (await crlFetcher(certificate.issuer.text, certificate)).flatMap((der) =>
        parseCrls(der, this.#settings.limits),
      );
    } catch (cause) {
      if (hasCode(cause, "limit_exceeded")) throw cause;
      throw new SealwrightError(
        "crl_unavailable",
        "The policy's crlFetcher failed, or returned no CRLs. See the cause.",
        {},
        { cause },
      );
    }
    return this.#fromCrls(crls);
  }
}
