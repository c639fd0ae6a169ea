import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import { formatOfSigned } from "../../../domain/formats/common/detect.ts";
import type { ReadOptions } from "../../../domain/formats/common/format.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import { holdEvidence } from "../../../domain/pki/revocation/held.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { orderChain } from "../../../domain/pki/x509/chain-order.ts";
import { checkSignerUsage } from "../../../domain/rules/policy/allowlist.ts";
import { checkThumbprintHint, unknownSigner } from "../../../domain/rules/policy/policy.ts";
import type { Core } from "../../core.ts";
import { formatNamed } from "../../formats.ts";
import { type Abortable, throwIfAborted } from "../../foundations/abort.ts";
import type { Input } from "../../foundations/input.ts";
import { checkMathematics, weaknessesOf } from "../../foundations/mathematics.ts";
import type { Timeline } from "../../foundations/trust/timestamp-judge.ts";
import type { Lens } from "../jurisdictions/lens.ts";
import type { JurisdictionReport } from "../jurisdictions/report.ts";
import { checkedTime } from "../verify/options.ts";
import {
  type CertificateReport,
  reportCertificate,
  reportSignature,
  type SignatureReport,
} from "../verify/report.ts";
import { checkKeyFits, checkTimestampsHold, disallowed, policyContext } from "../verify/steps.ts";
import { type Indication, indicationOf } from "./indication.ts";
import {
  judgeCoverage,
  judgeDocument,
  judgeSignature,
  type Problem,
  type SignatureFacts,
  type Verdict,
} from "./verdict.ts";

/**
 * What `inspect` takes.
 *
 * @example
 * await sw.inspect(p7s, { payload: invoice, online: true });
 */
export interface InspectOptions extends Abortable {
  /** The content of a detached signature. */
  readonly payload?: Input | undefined;
  /** For an encrypted PDF. */
  readonly password?: string | undefined;
  /** Told from the content when absent. */
  readonly format?: string | undefined;
  /** The time to judge at, in place of the present. */
  readonly at?: Date | undefined;
  /** Fetch the revocation data that the document lacks. */
  readonly online?: boolean | undefined;
  /** Judge by this jurisdiction's trust in place of the config's `anchors`, and add its findings. */
  readonly jurisdiction?: Jurisdiction | undefined;
}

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
}

/** The check's complaint about the document, if it has one. */
async function problemOf(check: () => unknown): Promise<SealwrightError | undefined> {
  try {
    await check();
    return undefined;
  } catch (error) {
    if (error instanceof SealwrightError && !hasCode(error, "aborted", "input_unreadable")) return error;
    throw error;
  }
}

async function findSigner(
  core: Core,
  signature: ParsedSignature,
  at: Date,
): Promise<Certificate | undefined> {
  let signer = signature.hint.certificate;
  await problemOf(() => {
    signer ??= offeredEvidence(signature).certificates.find((one) => signature.hint.identifies?.(one));
    if (signature.token) signer ??= core.tsa.judge.anchors.find((one) => signature.hint.identifies?.(one));
    signer ??= core.pins?.resolve(signature.hint, policyContext(signature, at, {}))?.certificate;
  });
  return signer;
}

async function checkTrust(
  core: Core,
  signature: ParsedSignature,
  leaf: Certificate,
  timeline: Timeline,
  now: Date,
  online: boolean,
) {
  const held = holdEvidence(offeredEvidence(signature), core.limits);
  const at = timeline.provenTime ?? now;
  const revocation = { online: online ? (["ocsp", "crl"] as const) : [] };
  if (signature.token) {
    await core.tsa.judge.checkAuthority(signature.token, held, at, { optional: true });
    return;
  }
  await core.paths.check({ leaf, anchors: core.anchors, held, at, revocation });
  checkSignerUsage(leaf);
  const weakness = weaknessesOf(core, signature, leaf.publicKey).find(
    (name) => !core.allowedAlgs.includes(name),
  );
  if (weakness) throw disallowed(weakness, core.allowedAlgs, true);
  checkKeyFits(core, signature, leaf.publicKey);
}

interface Examined {
  readonly signature: ParsedSignature;
  readonly signer: Certificate | undefined;
  /** Why it is not intact. */
  readonly damage: SealwrightError | undefined;
  readonly counterSignatures: readonly Examined[];
}

/** The mathematics alone. What a signature covers can depend on whether the others hold. */
async function examineAll(core: Core, signatures: readonly ParsedSignature[], options: InspectOptions) {
  const examined: Examined[] = [];
  for (const signature of signatures) {
    throwIfAborted(options.signal);
    const signer = await findSigner(core, signature, checkedTime(options.at, core.now));
    const key = signer?.publicKey ?? signature.hint.publicKey;
    const damage = key
      ? await problemOf(() => checkMathematics(core, signature, key))
      : ((await problemOf(() => signature.checkContent?.())) ?? unknownSigner(signature.hint));
    const counterSignatures = await examineAll(core, signature.counterSignatures ?? [], options);
    examined.push({ signature, signer, damage, counterSignatures });
  }
  return examined;
}

async function factsOf(
  core: Core,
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
      ? await problemOf(() => checkTrust(core, signature, signer, timeline, now, online))
      : unknownSigner(signature.hint);
  return { kind: signature.kind, damage, uncovered, distrust };
}

/** A signature over part of a document can be a valid one: it is the verdict that tells of the rest. */
const failureOf = ({ damage, uncovered }: Pick<SignatureFacts, "damage" | "uncovered">) =>
  damage ?? (uncovered?.code === "partial_coverage" ? undefined : uncovered);

interface Inquiry {
  readonly core: Core;
  readonly options: InspectOptions;
  readonly lens: Lens | undefined;
  /** Gains the facts of each signature and counter-signature. */
  readonly found: SignatureFacts[];
}

async function inspectSignature(inquiry: Inquiry, examined: Examined): Promise<InspectedSignature> {
  const { core, options, lens } = inquiry;
  const { signature, signer } = examined;
  throwIfAborted(options.signal);
  const { online = false } = options;
  const now = checkedTime(options.at, core.now);
  const timeline = await core.tsa.judge.timeline(signature, now, online);
  const found = await factsOf(core, examined, timeline, now, online);
  inquiry.found.push(found);
  const problem = failureOf(found) ?? found.distrust;
  const intact = !examined.damage;
  let facts: { covers: string } | undefined;
  let issuers: Certificate[] = [];
  await problemOf(async () => {
    facts = await signature.describe?.();
    if (signer)
      issuers = orderChain(signer, [...offeredEvidence(signature).certificates, ...core.anchors]).slice(1);
  });
  const counterSignatures = await inspectAll(inquiry, examined.counterSignatures);
  const findings = { signer, timeline, described: facts ?? {}, intact, passed: !problem };
  const at = timeline.provenTime ?? now;
  const jurisdiction = signature.kind === "signature" && (await lens?.report({ signature, at, ...findings }));
  return {
    ...(await reportSignature(core, signature, { signer, timeline, facts, intact })),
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

export async function inspectDocument(
  core: Core,
  document: ByteSource,
  options: InspectOptions & ReadOptions,
): Promise<Inspection> {
  const format = await formatNamed(core, options.format ?? formatOfSigned(document));
  const parsed = await format.parse(document, options, core.formatContext);
  const { jurisdiction, online = false } = options;
  const lens =
    jurisdiction === undefined
      ? undefined
      : await (await import("../jurisdictions/lens.ts")).lensFor(core, jurisdiction, format.name, online);
  const inquiry: Inquiry = { core: lens?.core ?? core, options, lens, found: [] };
  const examined = await examineAll(inquiry.core, parsed.signatures, options);
  parsed.noteBroken?.(new Set(examined.filter(({ damage }) => damage).map(({ signature }) => signature)));
  const signatures = await inspectAll(inquiry, examined);
  const whole =
    parsed.checkWhole && !inquiry.found.some(({ damage }) => damage)
      ? judgeCoverage(await problemOf(() => parsed.checkWhole?.()))
      : undefined;
  return { format: format.name, ...judgeDocument(inquiry.found, whole), signatures };
}
