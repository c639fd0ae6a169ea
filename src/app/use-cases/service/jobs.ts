// All that the service does with a tenant's document. A job uses no key and no database, and what it takes and
// gives is plain data and sources, so it can run on another thread.

import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { asSource, type ByteSource } from "../../../domain/basics/bytes/source.ts";
import { enforceLimit } from "../../../domain/basics/limits.ts";
import { isUtf8UnderOtherLabel } from "../../../domain/encodings/xml/text-bytes.ts";
import type { PreparedState } from "../../../domain/formats/common/format.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { PdfNewField } from "../../../domain/formats/pades/fields/options.ts";
import { formatOfSigned } from "../../../domain/formats/signed-format.ts";
import type { Algorithm } from "../../../domain/pki/algorithms/scheme.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import { parseCertificate } from "../../../domain/pki/x509/certificate.ts";
import { PinnedRegistry } from "../../../domain/rules/policy/pinned.ts";
import { detailOf } from "../../../domain/rules/service/problem.ts";
import type { AllowedSigner } from "../../../domain/rules/service/tenant.ts";
import { containerOf } from "../containers.ts";
import { type ExtendOptions, extendDocument } from "../extend/extend.ts";
import { formatNamed } from "../formats.ts";
import type { Inspection } from "../inspect/inspect.ts";
import { inspectDocument } from "../inspect/inspect-document.ts";
import type { InspectOptions } from "../inspect/options.ts";
import type { AllParts } from "../parts.ts";
import { addPdfField, type ListFieldsOptions, listPdfFields } from "../pdf-fields.ts";
import type { SignOptions } from "../sign/options.ts";
import { stepsOn } from "../sign/sign-document.ts";
import type { VerifyOptions } from "../verify/options.ts";
import { summaryOf } from "../verify/summary.ts";
import { verifyDocument } from "../verify/verify-document.ts";

export interface Job<Options> {
  /** Told from the content when absent. */
  readonly format: string | undefined;
  readonly document: ByteSource;
  readonly options: Options & { readonly payload?: Uint8Array | ByteSource | undefined };
}

interface SigningJob extends Job<SignOptions> {
  readonly input: ByteSource;
  /** DER, leaf first. */
  readonly chain: readonly Uint8Array[];
}

interface FinishingJob extends SigningJob {
  readonly state: PreparedState;
  readonly value: Uint8Array;
  readonly baseline: Baseline;
  readonly references: boolean | undefined;
}

const formatOf = (parts: AllParts, { format, document }: Job<object>) =>
  formatNamed(parts, format ?? formatOfSigned(document));

const chainOf = ({ chain }: SigningJob) => chain.map(parseCertificate) as unknown as Path;

/** A JSON object, with its problems in words that fit a tenant. With content in it, it is as large as that. */
function reportOf(value: object): ByteSource {
  const reword = (name: string, member: Inspection["problem"]) =>
    name === "problem" && member?.message ? { ...member, message: detailOf(member) } : member;
  return asSource(utf8(JSON.stringify(value, reword)));
}

function policyOf(allowlist: readonly AllowedSigner[]): PinnedRegistry {
  const policy = new PinnedRegistry();
  for (const { spkiSha256, subject, certificate } of allowlist)
    policy.put(certificate ? loadCertificates(certificate)[0] : spkiSha256, subject);
  return policy;
}

const withContentInJson = <Holder extends Pick<Inspection, "content">>(holder: Holder) => ({
  ...holder,
  content: holder.content && toBase64(holder.content),
});

const HANDLERS = {
  detect: async (_parts: AllParts, { document }: Pick<Job<object>, "document">) => formatOfSigned(document),

  isRelabelled: async (_parts: AllParts, { document }: Pick<Job<object>, "document">) =>
    isUtf8UnderOtherLabel(document),

  pack: (
    parts: AllParts,
    { kind, files }: { kind: "e" | "s"; files: readonly (readonly [string, ByteSource])[] },
  ) => containerOf(parts, kind, new Map(files), {}),

  async verify(parts: AllParts, job: Job<VerifyOptions> & { readonly allowlist: readonly AllowedSigner[] }) {
    const options = { ...job.options, trustPolicy: policyOf(job.allowlist) };
    return reportOf(
      summaryOf(await verifyDocument(parts, await formatOf(parts, job), job.document, options)),
    );
  },

  async inspect(parts: AllParts, { format, document, options }: Job<InspectOptions>) {
    const report = await inspectDocument(parts, document, { ...options, format });
    const { files } = report;
    // A small container can inflate to far more than a tenant could send.
    const size = options.extract && files ? files.reduce((sum, file) => sum + file.size, 0) : 0;
    enforceLimit(parts.limits, "requestBodyBytes", size, "The size of the files to extract");
    return reportOf({ ...withContentInJson(report), files: files?.map(withContentInJson) });
  },

  extend: async (parts: AllParts, job: Job<ExtendOptions>) =>
    extendDocument(parts, await formatOf(parts, job), job.document, job.options),

  listFields: async (parts: AllParts, { document, options }: Omit<Job<ListFieldsOptions>, "format">) =>
    reportOf({ fields: await listPdfFields(parts, document, options) }),

  addField: (parts: AllParts, { document, options }: Omit<Job<PdfNewField>, "format">) =>
    addPdfField(parts, document, options),

  async prepare(parts: AllParts, job: SigningJob & { readonly algorithm: Algorithm }) {
    const { document, input, options, algorithm } = job;
    const steps = stepsOn(parts, await formatOf(parts, job), document);
    const prepared = await steps.prepare(input, options, { algorithm, chain: chainOf(job) });
    return { ...prepared, signingInput: asSource(prepared.signingInput) };
  },

  /** The signer has been judged. What is left takes the same trust as extending does. */
  async finish(parts: AllParts, job: FinishingJob) {
    const { document, input, state, value, options, baseline, references } = job;
    const { jurisdiction, level } = options;
    const format = await formatOf(parts, job);
    const rules = await parts.jurisdictions.named(baseline === "b" ? undefined : jurisdiction);
    const { trust } = await rules.extending(format.name, { jurisdiction, level }, []);
    const target = { baseline, trust, references, fresh: { value, chain: chainOf(job) } };
    const { envelope, timestamp } = await stepsOn(parts, format, document).finish(
      input,
      state,
      options,
      target,
    );
    return { envelope, token: timestamp?.der };
  },
};

export type JobName = keyof typeof HANDLERS;
export type JobInput<Name extends JobName> = Parameters<(typeof HANDLERS)[Name]>[1];
export type JobResult<Name extends JobName> = Awaited<ReturnType<(typeof HANDLERS)[Name]>>;

/** Warnings for the caller go to `onWarning`, and those for the operator to `parts.warn`. */
export function runJob<Name extends JobName>(
  parts: AllParts,
  name: Name,
  input: JobInput<Name>,
  onWarning: (message: string) => void,
): Promise<JobResult<Name>> {
  const handlers: { [One in JobName]: (parts: AllParts, input: JobInput<One>) => Promise<JobResult<One>> } =
    HANDLERS;
  const listening = { ...parts, formatContext: { ...parts.formatContext, warn: onWarning } };
  const { options } = input as Partial<Job<object>>;
  return handlers[name](listening, { ...input, options: { ...options, onWarning } });
}

/**
 * Runs the jobs of one request, one after another, within its tenant's share of the replica. A source in a result
 * stays readable only while each later job takes it.
 */
export interface JobRunner {
  /** `waits` says that the job asks a TSA or a CA, and so spends most of its time idle. */
  run<Name extends JobName>(name: Name, input: JobInput<Name>, waits?: boolean): Promise<JobResult<Name>>;
}
