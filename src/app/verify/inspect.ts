import type { ByteSource } from "../../domain/bytes/source.ts";
import { type ErrorCode, hasCode, SealwrightError } from "../../domain/errors/error.ts";
import { formatOfSigned } from "../../domain/format/detect.ts";
import type { ReadOptions } from "../../domain/format/format.ts";
import type { ParsedSignature } from "../../domain/format/signature.ts";
import type { Jurisdiction } from "../../domain/jurisdiction/options.ts";
import { checkSignerUsage } from "../../domain/policy/allowlist.ts";
import { checkThumbprintHint, unknownSigner } from "../../domain/policy/policy.ts";
import { holdEvidence, offeredEvidence } from "../../domain/revocation/held.ts";
import type { Certificate } from "../../domain/x509/certificate.ts";
import { orderChain } from "../../domain/x509/chain-order.ts";
import { type Abortable, throwIfAborted } from "../abort.ts";
import type { Core } from "../core.ts";
import { formatNamed } from "../formats.ts";
import type { Input } from "../input.ts";
import type { Lens } from "../jurisdiction/lens.ts";
import type { JurisdictionReport } from "../jurisdiction/report.ts";
import type { Timeline } from "../trust/timestamp-judge.ts";
import { type Indication, indicationOf } from "./indication.ts";
import { checkMathematics, weaknessesOf } from "./mathematics.ts";
import { checkedTime } from "./options.ts";
import {
  type CertificateReport,
  reportCertificate,
  reportSignature,
  type SignatureReport,
} from "./report.ts";
import { checkKeyFits, checkTimestampsHold, disallowed, policyContext } from "./steps.ts";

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
  /** The first reason why the indication is not TOTAL_PASSED. */
  readonly problem: { readonly code: ErrorCode; readonly message: string } | null;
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
 * const { format, signatures } = await sw.inspect(bytes);
 */
export interface Inspection {
  readonly format: string;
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
  checkThumbprintHint(signature.hint);
  signature.checkSigner?.(leaf);
  checkTimestampsHold(timeline);
  // How much of an XML document must be signed is for the caller of `verify` to say.
  const uncovered = await problemOf(() => signature.checkCoverage?.());
  if (uncovered && uncovered.code !== "partial_coverage") throw uncovered;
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

async function inspectSignature(
  core: Core,
  { signature, signer, damage, counterSignatures: counters }: Examined,
  options: InspectOptions,
  lens: Lens | undefined,
): Promise<InspectedSignature> {
  throwIfAborted(options.signal);
  const { online = false } = options;
  const now = checkedTime(options.at, core.now);
  const timeline = await core.tsa.judge.timeline(signature, now, online);
  const problem =
    damage ??
    (signer
      ? await problemOf(() => checkTrust(core, signature, signer, timeline, now, online))
      : unknownSigner(signature.hint));
  let facts: { covers: string } | undefined;
  let issuers: Certificate[] = [];
  await problemOf(async () => {
    facts = await signature.describe?.();
    if (signer)
      issuers = orderChain(signer, [...offeredEvidence(signature).certificates, ...core.anchors]).slice(1);
  });
  const counterSignatures = await inspectAll(core, counters, options, lens);
  const findings = { signer, timeline, described: facts ?? {}, intact: !damage, passed: !problem };
  const at = timeline.provenTime ?? now;
  const jurisdiction = signature.kind === "signature" && (await lens?.report({ signature, at, ...findings }));
  return {
    ...reportSignature(core, signature, { signer, timeline, facts, intact: !damage }),
    ...indicationOf(problem, signer?.subject.text),
    problem: problem ? { code: problem.code, message: problem.message } : null,
    chain: issuers.map(reportCertificate),
    ...(jurisdiction && { jurisdiction }),
    ...(counterSignatures.length > 0 && { counterSignatures }),
  };
}

async function inspectAll(
  core: Core,
  signatures: readonly Examined[],
  options: InspectOptions,
  lens: Lens | undefined,
) {
  const reports: InspectedSignature[] = [];
  for (const signature of signatures) reports.push(await inspectSignature(core, signature, options, lens));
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
      : await (await import("../jurisdiction/lens.ts")).lensFor(core, jurisdiction, format.name, online);
  const judge = lens?.core ?? core;
  const examined = await examineAll(judge, parsed.signatures, options);
  parsed.noteBroken?.(new Set(examined.filter(({ damage }) => damage).map(({ signature }) => signature)));
  return { format: format.name, signatures: await inspectAll(judge, examined, options, lens) };
}
