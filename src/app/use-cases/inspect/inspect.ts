import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { problemOf } from "../../../domain/basics/errors/complaint.ts";
import type { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { ContainedFile } from "../../../domain/formats/common/files.ts";
import type { ParsedDocument } from "../../../domain/formats/common/format.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import { holdEvidence } from "../../../domain/pki/revocation/held.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { orderChain } from "../../../domain/pki/x509/chain-order.ts";
import { checkSignerUsage } from "../../../domain/rules/policy/allowlist.ts";
import { checkThumbprintHint, unknownSigner } from "../../../domain/rules/policy/policy.ts";
import { throwIfAborted } from "../../foundations/abort.ts";
import { checkKeyFits, disallowed } from "../../foundations/allowed-algorithms.ts";
import { checkMathematics, weaknessesOf } from "../../foundations/mathematics.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import { checkedTime } from "../../foundations/time.ts";
import { type CertificateReport, reportCertificate } from "../../foundations/trust/certificate-report.ts";
import type { Timeline } from "../../foundations/trust/timestamp-judge.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { InspectionRules } from "../jurisdiction.ts";
import type { JurisdictionReport } from "../jurisdiction-report.ts";
import type { Parts } from "../parts.ts";
import { reportSignature, type SignatureReport } from "../verify/report.ts";
import { checkTimestampsHold, policyContext } from "../verify/steps.ts";
import { withGivenTrust } from "./given-trust.ts";
import { type Indication, indicationOf } from "./indication.ts";
import type { InspectOptions } from "./options.ts";
import {
  isBelow,
  judgeCoverage,
  judgeDocument,
  judgeSignature,
  type Problem,
  type SignatureFacts,
  type Verdict,
} from "./verdict.ts";

export type InspectionNeeds = Parts<TrustChecking | "warn" | "pins" | "jurisdictions">;

/**
 * One signature, as `inspect` found it.
 *
 * @example
 * if (!signature.intact) console.log(signature.problem?.message);
 */
export interface InspectedSignature extends SignatureReport, Indication {
  /** For this signature alone. Go by the document's. */
  readonly verdict: Verdict;
  /** The first reason why the indication is not TOTAL_PASSED. */
  readonly problem: Problem | null;
  /** The signer's issuers, as far as they are known. */
  readonly chain: readonly CertificateReport[];
  /** When a jurisdiction was asked for. A document timestamp has none. */
  readonly jurisdiction?: JurisdictionReport | undefined;
  readonly counterSignatures?: readonly InspectedSignature[];
}

/**
 * A data file in a container, as `inspect` found it. It has its bytes only with `extract`.
 *
 * @example
 * const unsigned = report.files?.filter(({ signed }) => !signed);
 */
export interface InspectedFile
  extends Pick<ContainedFile, "name" | "size" | "mimeType">,
    Partial<Pick<ContainedFile, "content" | "contentSource">> {
  /** Whether the container has signers, and each has an intact signature over all of this file. */
  readonly signed: boolean;
}

/**
 * A report that authorizes nobody: anyone can make an intact signature under any name.
 *
 * @example
 * const { verdict, signatures } = await sw.inspect(bytes);
 */
export interface Inspection {
  readonly format: string;
  readonly verdict: Verdict;
  /** The first reason why the verdict is no better. Null when it is `trusted`. */
  readonly problem: Problem | null;
  readonly signatures: readonly InspectedSignature[];
  /** The names of a PDF's signature fields that nobody has signed, if it has any. The verdict ignores them. */
  readonly emptyFields?: readonly string[] | undefined;
  /** A container's data files. */
  readonly files?: readonly InspectedFile[] | undefined;
  /** For a document with timestamps and no signer: when it existed as it is. That is proven only if `trusted`. */
  readonly existed?: { readonly at: string; readonly trusted: boolean } | undefined;
  /** The report on the content of a CMS or JWS, when that is itself signed. `verdict` is the worse of the two. */
  readonly inner?: Inspection | undefined;
  /** With `extract`: what was signed. Of envelopes inside envelopes, the innermost one's. */
  readonly content?: Uint8Array;
  /** The same bytes, for content too large to hold. */
  readonly contentSource?: ByteSource;
}

async function findSigner(
  parts: Parts<"pins">,
  trust: Trust,
  signature: ParsedSignature,
  at: Date,
): Promise<Certificate | undefined> {
  let signer = signature.hint.certificate;
  await problemOf(() => {
    signer ??= offeredEvidence(signature).certificates.find((one) => signature.hint.identifies?.(one));
    if (signature.token) signer ??= trust.tsa.judge.anchors.find((one) => signature.hint.identifies?.(one));
    signer ??= parts.pins?.resolve(signature.hint, policyContext(signature, at, {}))?.certificate;
  });
  return signer;
}

async function checkTrust(
  parts: Parts<"algorithms" | "allowedAlgs" | "limits">,
  trust: Trust,
  signature: ParsedSignature,
  leaf: Certificate,
  timeline: Timeline,
  now: Date,
  online: boolean,
) {
  const held = holdEvidence(offeredEvidence(signature), parts.limits);
  const at = timeline.provenTime ?? now;
  const revocation = { online: online ? (["ocsp", "crl"] as const) : [] };
  if (signature.token) {
    await trust.tsa.judge.checkAuthority(signature.token, held, at, { optional: true });
    return;
  }
  await trust.paths.check({ leaf, anchors: trust.anchors, held, at, revocation });
  checkSignerUsage(leaf);
  const weakness = weaknessesOf(parts, signature, leaf.publicKey).find(
    (name) => !parts.allowedAlgs.includes(name),
  );
  if (weakness) throw disallowed(weakness, parts.allowedAlgs, true);
  checkKeyFits(parts, signature, leaf.publicKey);
}

interface Examined {
  readonly signature: ParsedSignature;
  readonly signer: Certificate | undefined;
  /** Why it is not intact. */
  readonly damage: SealwrightError | undefined;
  readonly counterSignatures: readonly Examined[];
}

/** The mathematics alone. What a signature covers can depend on whether the others hold. */
async function examineAll(
  parts: InspectionNeeds,
  trust: Trust,
  signatures: readonly ParsedSignature[],
  options: InspectOptions,
) {
  const examined: Examined[] = [];
  for (const signature of signatures) {
    throwIfAborted(options.signal);
    const signer = await findSigner(parts, trust, signature, checkedTime(options.at, parts.now));
    const key = signer?.publicKey ?? signature.hint.publicKey;
    const damage = key
      ? await problemOf(() => checkMathematics(parts, signature, key))
      : ((await problemOf(() => signature.checkContent?.())) ?? unknownSigner(signature.hint));
    const counterSignatures = await examineAll(parts, trust, signature.counterSignatures ?? [], options);
    examined.push({ signature, signer, damage, counterSignatures });
  }
  return examined;
}

async function factsOf(
  parts: Parts<"algorithms" | "allowedAlgs" | "limits">,
  trust: Trust,
  { signature, signer, damage: mathematics }: Examined,
  timeline: Timeline,
  now: Date,
  online: boolean,
): Promise<SignatureFacts> {
  const damage =
    mathematics ??
    (await problemOf(() => {
      checkThumbprintHint(signature.hint);
      if (signer) signature.checkSigner?.(signer);
      checkTimestampsHold(timeline);
    }));
  const uncovered = damage ? undefined : await problemOf(() => signature.checkCoverage?.());
  const distrust = failureOf({ damage, uncovered })
    ? undefined
    : signer
      ? await problemOf(() => checkTrust(parts, trust, signature, signer, timeline, now, online))
      : unknownSigner(signature.hint);
  return { kind: signature.kind, damage, uncovered, distrust };
}

/** A signature over part of a document can be a valid one: it is the verdict that tells of the rest. */
const failureOf = ({ damage, uncovered }: Pick<SignatureFacts, "damage" | "uncovered">) =>
  damage ?? (uncovered?.code === "partial_coverage" ? undefined : uncovered);

interface Inquiry {
  readonly parts: InspectionNeeds;
  readonly options: InspectOptions;
  readonly rules: InspectionRules;
  /** Gains the facts of each signature and counter-signature. */
  readonly found: SignatureFacts[];
}

async function inspectSignature(inquiry: Inquiry, examined: Examined): Promise<InspectedSignature> {
  const { parts, options, rules } = inquiry;
  const { trust } = rules;
  const { signature, signer } = examined;
  throwIfAborted(options.signal);
  const { online = false } = options;
  const now = checkedTime(options.at, parts.now);
  const timeline = await trust.tsa.judge.timeline(signature, now, online);
  const found = await factsOf(parts, trust, examined, timeline, now, online);
  inquiry.found.push(found);
  const problem = failureOf(found) ?? found.distrust;
  const intact = !examined.damage;
  let facts: { covers: string } | undefined;
  let issuers: Certificate[] = [];
  await problemOf(async () => {
    facts = await signature.describe?.();
    if (signer)
      issuers = orderChain(signer, [...offeredEvidence(signature).certificates, ...trust.anchors]).slice(1);
  });
  const counterSignatures = await inspectAll(inquiry, examined.counterSignatures);
  const findings = { signer, timeline, described: facts ?? {}, intact, passed: !problem };
  const at = timeline.provenTime ?? now;
  const jurisdiction = signature.kind === "signature" && (await rules.report({ signature, at, ...findings }));
  return {
    ...(await reportSignature(parts, trust, signature, { signer, timeline, facts, intact })),
    verdict: judgeSignature(found).verdict,
    ...indicationOf(problem, signer?.subject.text),
    problem: problem ? { code: problem.code, message: problem.message } : null,
    chain: issuers.map(reportCertificate),
    ...(jurisdiction && { jurisdiction }),
    ...(counterSignatures.length > 0 && { counterSignatures }),
  };
}

async function inspectAll(inquiry: Inquiry, signatures: readonly Examined[]) {
  const reports: InspectedSignature[] = [];
  for (const signature of signatures) reports.push(await inspectSignature(inquiry, signature));
  return reports;
}

/** The earliest timestamp after which nothing but validation data came, a trusted one before any other. */
function existenceOf(signatures: readonly InspectedSignature[]): Inspection["existed"] {
  if (signatures.some(({ kind, verdict }) => kind === "signature" || isBelow(verdict, "intact")))
    return undefined;
  const current = signatures.filter(
    ({ changes = "none" }) => changes === "none" || changes === "validation-data",
  );
  const best = current.find(({ verdict }) => verdict === "trusted") ?? current[0];
  return best?.signingTime ? { at: best.signingTime, trusted: best.verdict === "trusted" } : undefined;
}

/** The report on one parsed document, leaving aside whatever is signed inside its content. */
export async function inspectParsed(
  parts: InspectionNeeds,
  format: string,
  parsed: ParsedDocument,
  options: InspectOptions,
): Promise<Inspection> {
  const own = await (await parts.jurisdictions.named(options.jurisdiction)).inspecting(
    format,
    options.online ?? false,
  );
  const rules = { ...own, trust: withGivenTrust(parts, own.trust, options) };
  const inquiry: Inquiry = { parts, options, rules, found: [] };
  const examined = await examineAll(parts, rules.trust, parsed.signatures, options);
  parsed.noteBroken?.(new Set(examined.filter(({ damage }) => damage).map(({ signature }) => signature)));
  const signatures = await inspectAll(inquiry, examined);
  const isWhole = parsed.checkWhole && !inquiry.found.some(({ damage }) => damage);
  const whole = isWhole ? judgeCoverage(await problemOf(() => parsed.checkWhole?.())) : undefined;
  const emptyFields = (await parsed.emptyFields?.()) ?? [];
  const existed = existenceOf(signatures);
  const files = parsed.files?.().map(({ source: _, ...facts }) => facts);
  return {
    format: parsed.format ?? format,
    ...judgeDocument(inquiry.found, whole),
    signatures,
    ...(emptyFields.length > 0 && { emptyFields }),
    ...(files && { files }),
    ...(existed && { existed }),
  };
}
