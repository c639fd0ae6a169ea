import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import type { PolicyInputs } from "../../../domain/pki/path/policies.ts";
import { findValidPath, type PathRules } from "../../../domain/pki/path/validate.ts";
import { crlSignerFinder } from "../../../domain/pki/revocation/crl-signer.ts";
import { type HeldEvidence, mergeEvidence, needsNoStatus } from "../../../domain/pki/revocation/held.ts";
import type { NamedResponders } from "../../../domain/pki/revocation/ocsp-status.ts";
import { revokedError, type Status, unknownError } from "../../../domain/pki/revocation/status.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { type Evidence, NO_EVIDENCE } from "../../../domain/pki/x509/evidence.ts";
import type { CaPolicyConfig } from "../../config/types.ts";
import type { Settings } from "../settings.ts";
import { bothResponders } from "./named-responders.ts";
import { RevocationFetcher } from "./revocation-fetcher.ts";
import { isDecided, StatusInquiry } from "./status-inquiry.ts";

type Needs = Settings<
  "config" | "platform" | "crypto" | "allowedAlgs" | "limits" | "skewMs" | "verifyIssued" | "now"
>;

/** How a path's revocation is to be checked. The held evidence is always heard first. */
export interface RevocationPlan
  extends Pick<CaPolicyConfig, "crlFetcher" | "ocspCheck" | "revocationUnknownPolicy"> {
  readonly online?: readonly ("ocsp" | "crl")[] | undefined;
  /** Refuse only what is shown to be revoked. */
  readonly optional?: boolean | undefined;
  /** Kept OCSP responses from before this are fetched again. */
  readonly producedAfter?: Date | undefined;
}

export interface PathQuestion extends PolicyInputs {
  readonly leaf: Certificate;
  readonly anchors: readonly Certificate[];
  readonly held: HeldEvidence;
  readonly at: Date;
  /** Undefined to leave revocation aside. */
  readonly revocation: RevocationPlan | undefined;
  readonly skewMs?: number | undefined;
  readonly maxDepth?: number | undefined;
  readonly tolerated?: readonly string[] | undefined;
  /** Besides the config's. */
  readonly responders?: NamedResponders | undefined;
}

const WHY_UNKNOWN = {
  absent: "no CRL or OCSP response covers it",
  undecided: "its responder does not know it",
  stale: "its revocation data is out of date",
  invalid: "its revocation data is not validly signed",
};

async function askOcspCallback(question: PathQuestion, path: Path): Promise<Status> {
  const [certificate, ...issuers] = path;
  const stapled = question.held.responses.map(({ der }) => der);
  let answer: unknown;
  try {
    answer = await question.revocation?.ocspCheck?.(certificate, issuers, { at: question.at, stapled });
  } catch (cause) {
    throw new SealwrightError(
      "ocsp_unavailable",
      "The policy's ocspCheck failed. See the cause.",
      {},
      { cause },
    );
  }
  if (answer === "revoked") throw revokedError(certificate);
  if (answer === "good") return { state: "good", evidence: NO_EVIDENCE, asOf: question.at };
  if (answer === "unknown") return { state: "undecided" };
  throw new SealwrightError(
    "ocsp_unavailable",
    'The policy\'s ocspCheck must return "good", "revoked" or "unknown".',
  );
}

/** Validates certificate paths, with revocation from the document, from callbacks and from the network. */
export class PathChecker {
  readonly responders: NamedResponders;
  readonly #settings: Needs;
  readonly #fetcher: RevocationFetcher;

  constructor(settings: Needs, responders: NamedResponders = () => []) {
    this.responders = responders;
    this.#settings = settings;
    this.#fetcher = new RevocationFetcher(settings);
  }

  /** The valid path, and the evidence that its statuses rest on. */
  async check(question: PathQuestion): Promise<{ path: Path; evidence: Evidence }> {
    const { limits, skewMs, allowedAlgs, verifyIssued } = this.#settings;
    let used: Evidence[] = [];
    const rules: PathRules = {
      ...question,
      intermediates: question.held.certificates,
      limits: question.maxDepth ? { ...limits, chainLength: question.maxDepth } : limits,
      tolerated: question.tolerated ?? allowedAlgs,
      skewMs: question.skewMs ?? skewMs,
      verify: verifyIssued,
      checkRevocation: async (path) => {
        used = [];
        await this.#checkStatuses(path, question, rules, [], used);
      },
    };
    const path = await findValidPath(question.leaf, rules);
    return { path, evidence: mergeEvidence([{ ...NO_EVIDENCE, certificates: path }, ...used]) };
  }

  /** From the top down, so that a revoked CA's URLs are never followed. */
  async #checkStatuses(
    path: Path,
    question: PathQuestion,
    rules: PathRules,
    pending: readonly Certificate[],
    used: Evidence[],
  ) {
    const plan = question.revocation;
    if (!plan) return;
    const { at, held } = question;
    const now = new Date(Math.max(this.#settings.now().getTime(), at.getTime()));
    const moment = { at, now, skewMs: rules.skewMs, maxAgeMs: this.#settings.config.revocation?.maxAge };
    const responders = bothResponders(this.responders, question.responders);
    for (let index = path.length - 2; index >= 0; index--) {
      const [certificate, ...issuers] = path.slice(index) as [Certificate, Certificate, ...Certificate[]];
      if (needsNoStatus(certificate)) continue;
      const findCrlSigner = crlSignerFinder(issuers, rules, pending, (signerPath, signers) =>
        this.#checkStatuses(signerPath, question, rules, signers, used),
      );
      const subject = { certificate, issuer: issuers[0], held, moment, rules, findCrlSigner, responders };
      const inquiry = new StatusInquiry(this.#settings, this.#fetcher, subject);
      const isPast = at.getTime() < now.getTime() - rules.skewMs;
      const status = await this.#inquire(inquiry, question, [certificate, ...issuers], isPast);
      if (status.state === "revoked") throw revokedError(certificate, status);
      if (status.state === "good") used.push(status.evidence);
      else if (inquiry.failures[0]) throw inquiry.failures[0];
      else if (!plan.optional && plan.revocationUnknownPolicy !== "allow")
        throw unknownError(certificate, WHY_UNKNOWN[status.state]);
    }
  }

  async #inquire(
    inquiry: StatusInquiry,
    question: PathQuestion,
    path: Path,
    isPast: boolean,
  ): Promise<Status> {
    const embedded = await inquiry.embedded();
    if (embedded.state === "revoked") return embedded;
    const isSettled = embedded.state === "good" && isPast;
    const status = isSettled ? embedded : await this.#askSources(inquiry, question, path, embedded);
    if (status !== embedded || embedded.state !== "good") return status;
    if (embedded.asOf.getTime() >= question.at.getTime() - this.#settings.skewMs) return embedded;
    // The signer chose this answer, and it is older than the validation time: it may hide a revocation in between.
    try {
      const later = await this.#askSources(inquiry, question, path, { state: "absent" });
      return isDecided(later) ? later : embedded;
    } catch (error) {
      if (hasCode(error, "ocsp_unavailable", "crl_unavailable")) return embedded;
      throw error;
    }
  }

  async #askSources(
    inquiry: StatusInquiry,
    question: PathQuestion,
    path: Path,
    known: Status,
  ): Promise<Status> {
    const { crlFetcher, ocspCheck, online = [], producedAfter } = question.revocation ?? {};
    let status = known;
    // For the present, the callbacks have the last word, even over a stapled response.
    if (ocspCheck) status = await askOcspCallback(question, path);
    if (crlFetcher) {
      const fromCrls = await inquiry.crlCallback(crlFetcher);
      if (fromCrls.state === "revoked" || !ocspCheck || !isDecided(status)) status = fromCrls;
    }
    for (const source of online) {
      if (isDecided(status)) break;
      const answer = source === "ocsp" ? await inquiry.ocsp(producedAfter) : await inquiry.crl();
      if (answer.state !== "absent") status = answer;
    }
    return status;
  }
}
