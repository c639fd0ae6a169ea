import { memorySource, readAll } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import { enforceLimit } from "../../../domain/basics/limits.ts";
import { cades } from "../../../domain/formats/cades/format.ts";
import type { Format } from "../../../domain/formats/common/format.ts";
import {
  describeBytes,
  type Manifest,
  malformedOci,
  readManifest,
} from "../../../domain/formats/oci/manifest.ts";
import {
  annotationOf,
  checkCompanions,
  checkSubject,
  type Envelope,
  envelopeLabel,
  envelopesOf,
  writeReferrer,
} from "../../../domain/formats/oci/referrer.ts";
import { modeOf } from "../../../domain/pki/issuing/development.ts";
import { newestPolicy } from "../../../domain/rules/jurisdiction/brazil-policies.ts";
import { asksForProfile, type Level } from "../../../domain/rules/jurisdiction/options.ts";
import { jurisdictionNamed, resolveProfile } from "../../../domain/rules/jurisdiction/profile.ts";
import { observedSignature, observedVerify } from "../../api/observed.ts";
import type { Core } from "../../core.ts";
import { type Input, toSource } from "../../foundations/input.ts";
import {
  type InspectedSignature,
  type Inspection,
  type InspectOptions,
  inspectDocument,
} from "../inspect/inspect.ts";
import { judged, judgeUnsigned, worstOf } from "../inspect/verdict.ts";
import type { SignOptions } from "../sign/options.ts";
import type { Signed } from "../sign/sign-document.ts";
import type { SignatureReport } from "../verify/report.ts";
import type { OciEnvelopeReport, OciSignOptions, OciVerification, OciVerifyOptions } from "./oci-api.ts";

/** CAdES, under the name that telemetry and the audit log should show. */
const oci: Format = { ...cades, name: "oci" };

export function bytesOf(core: Core, input: Input): Uint8Array {
  const source = toSource(input, "manifest");
  enforceLimit(core.limits, "bufferedBytes", source.size, "The size of a manifest");
  return readAll(source);
}

export async function signEnvelope(core: Core, manifest: Uint8Array, options: SignOptions) {
  const { packaging = "detached", cosign } = options as { packaging?: unknown; cosign?: unknown };
  if (packaging !== "detached" || cosign)
    throw new SealwrightError(
      "invalid_argument",
      "An image's envelope is detached, with one signer. Leave out packaging and cosign.",
    );
  const { jurisdiction = null, level = null } = asksForProfile(options) ? resolveProfile("oci", options) : {};
  const labelled = { ...options, description: envelopeLabel({ jurisdiction, level }) };
  const signed = await observedSignature(core, oci, manifest, labelled);
  const policy =
    typeof options.policy === "object"
      ? options.policy
      : newestPolicy("cades", signed.profile?.policy ?? undefined);
  const envelope: Envelope = {
    jurisdiction,
    level,
    cms: readAll(signed.envelope),
    mode: signed.mode,
    policy: policy?.id ?? null,
    timestamp: signed.timestamp?.time.toISOString() ?? null,
  };
  return { signed, envelope };
}

function referrerOf(core: Core, manifest: Uint8Array | undefined, input: Input): Manifest {
  const referrer = readManifest(bytesOf(core, input), core.limits);
  if (manifest) checkSubject(referrer, manifest, core.crypto);
  return referrer;
}

/** The result's `envelope` is the referrer. */
export async function signImage(core: Core, input: Input, options: OciSignOptions): Promise<Signed> {
  const manifest = bytesOf(core, input);
  const subject = describeBytes(readManifest(manifest, core.limits).mediaType, manifest, core.crypto);
  const earlier = options.referrer === undefined ? undefined : referrerOf(core, manifest, options.referrer);
  const { signed, envelope } = await signEnvelope(core, manifest, options);
  return { ...signed, envelope: memorySource(writeReferrer(subject, envelope, earlier)) };
}

/** Each envelope, with the digest that its referrer says it is for. */
function chosenEnvelopes(
  core: Core,
  manifest: Uint8Array | undefined,
  referrers: readonly Input[],
  wanted?: string,
) {
  const jurisdiction = wanted === undefined ? undefined : jurisdictionNamed(wanted);
  return referrers.flatMap((input) => {
    const referrer = referrerOf(core, manifest, input);
    return envelopesOf(referrer)
      .filter((envelope) => jurisdiction === undefined || envelope.jurisdiction === jurisdiction)
      .map((envelope) => ({ envelope, digest: referrer.subject?.digest ?? "" }));
  });
}

/** Throws unless the annotations beside an envelope say what the envelope itself does. */
async function checkAnnotations(core: Core, envelope: Envelope, reports: readonly SignatureReport[]) {
  const [report, ...others] = reports;
  if (!report || others.length > 0) throw malformedOci("An envelope has other than one signer.");
  const { signatures } = await oci.parse(memorySource(envelope.cms), {}, core.formatContext);
  const signer = signatures[0]?.hint.certificate;
  const timestamp = report.timestamps.find(({ kind }) => kind === "signature")?.time ?? null;
  checkCompanions(
    envelope,
    { mode: signer ? modeOf(signer) : null, policy: report.policy, timestamp },
    report.description,
  );
}

const reportOf = (envelope: Envelope, digest: string): OciEnvelopeReport => ({
  digest,
  annotation: annotationOf(envelope.jurisdiction),
  jurisdiction: envelope.jurisdiction,
  level: envelope.level as Level | null,
  mode: envelope.mode === "production" ? "production" : "development",
});

function unsigned(jurisdiction: Jurisdiction | undefined): SealwrightError {
  const message = `The image has no signature${jurisdiction ? ` for jurisdiction ${jurisdiction}` : ""}. Check that its referrer was copied with it.`;
  return new SealwrightError("no_signature", message);
}

export async function verifyImage(
  core: Core,
  input: Input,
  referrers: readonly Input[],
  options: OciVerifyOptions,
): Promise<OciVerification> {
  const payload = bytesOf(core, input);
  const signatures: OciVerification["signatures"][number][] = [];
  for (const { envelope, digest } of chosenEnvelopes(core, payload, referrers, options.jurisdiction)) {
    const verified = await observedVerify(core, oci, envelope.cms, { ...options, payload });
    await checkAnnotations(core, envelope, verified.signatures);
    signatures.push(...verified.signatures.map((one) => ({ ...one, envelope: reportOf(envelope, digest) })));
  }
  const subject = signatures[0]?.subject;
  if (!subject) throw unsigned(options.jurisdiction);
  return { subject, signatures };
}

/** For what is wrong around signatures rather than in them. */
export function failing(found: Inspection, error: unknown): Inspection {
  if (!(error instanceof SealwrightError)) throw error;
  const broken = judged("broken", error);
  const fail = (report: InspectedSignature): InspectedSignature => ({
    ...report,
    ...broken,
    indication: "TOTAL_FAILED",
    subIndication: "FORMAT_FAILURE",
    jurisdiction: report.jurisdiction && { ...report.jurisdiction, level: null },
  });
  return {
    ...found,
    ...(found.verdict !== "broken" && broken),
    signatures: found.signatures.map((report) => (report.intact ? fail(report) : report)),
  };
}

/** One report on several envelopes, or on several images. An unsigned one among signed ones is a part left out. */
export function joined(parts: readonly Inspection[]): Inspection {
  const signatures = parts.flatMap((part) => part.signatures);
  const signed = parts.filter(({ verdict }) => verdict !== "unsigned");
  const message = "Not every image is signed. Pick one by its tag, or have the others signed.";
  const rest = signed.length < parts.length ? [judged("partial", { code: "partial_coverage", message })] : [];
  const { verdict, problem } =
    signed.length > 0 ? worstOf([...signed, ...rest]) : judgeUnsigned("no signature");
  return { format: "oci", verdict, problem, signatures };
}

/** A referrer of another manifest is reported as signatures that are not intact. */
export async function inspectImage(
  core: Core,
  input: Input | undefined,
  referrers: readonly Input[],
  options: InspectOptions,
): Promise<Inspection> {
  const payload = input === undefined ? undefined : bytesOf(core, input);
  const parts: Inspection[] = [];
  for (const { envelope, digest } of chosenEnvelopes(core, undefined, referrers, options.jurisdiction)) {
    const found = await inspectDocument(core, memorySource(envelope.cms), {
      ...options,
      format: "cades",
      payload,
    });
    const mismatch = await checkAnnotations(core, envelope, found.signatures).catch(
      (error: unknown) => error,
    );
    const checked = mismatch ? failing(found, mismatch) : found;
    const signatures = checked.signatures.map((one) => ({ ...one, envelope: reportOf(envelope, digest) }));
    parts.push({ ...checked, signatures });
  }
  return joined(parts);
}
