import { toBase64, toHex } from "../../../domain/basics/bytes/encodings.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { enforceLimit } from "../../../domain/basics/limits.ts";
import { formatOfSigned } from "../../../domain/formats/signed-format.ts";
import type { Tenant } from "../../../domain/rules/service/tenant.ts";
import { type ExtendOptions, extendDocument } from "../extend/extend.ts";
import { formatNamed } from "../formats.ts";
import type { Inspection } from "../inspect/inspect.ts";
import { inspectDocument } from "../inspect/inspect-document.ts";
import type { InspectOptions } from "../inspect/options.ts";
import { operation } from "../operation.ts";
import type { SignOptions } from "../sign/options.ts";
import { signDocument } from "../sign/sign-document.ts";
import type { VerifyOptions } from "../verify/options.ts";
import { summaryOf } from "../verify/summary.ts";
import { verifyDocument } from "../verify/verify-document.ts";
import { policyOf } from "./allowlist.ts";
import { chooseKey, type KeyChoice } from "./identities.ts";
import type { Service } from "./service.ts";

// The library's four jobs, done for a tenant: with its keys, its allowlist and its name in the audit log.

export interface Job<Options> {
  readonly tenant: Tenant;
  /** Told from the content when absent. */
  readonly format: string | undefined;
  readonly document: ByteSource;
  readonly options: Options & { readonly payload?: Uint8Array | ByteSource | undefined };
}

const formatOf = ({ parts }: Service, { format, document }: Job<object>) =>
  formatNamed(parts, format ?? formatOfSigned(document));

/** The key is chosen first and apart, so that an answer is not replayed to a tenant who has lost the key. */
export async function prepareSigning(
  service: Service,
  job: Job<SignOptions & KeyChoice> & { format: string },
) {
  const { tenant, format, document, options } = job;
  const chosen = await chooseKey(service, tenant, options);
  const { key_id: _id, key_source: _source, identity: _identity, ...own } = options;
  const { parts } = service;
  const sign = () =>
    operation(parts, own, async () =>
      signDocument(parts, await formatNamed(parts, format), document, {
        ...own,
        ...chosen,
        actor: tenant.name,
      }),
    );
  /** The same request can come to mean another key: the tenant's only one, an identity's or a label's. */
  async function checkSameKey(spkiSha256: string): Promise<void> {
    const { publicKey } = await parts.keyring.key(chosen.signer).identity({});
    if (toHex(parts.crypto.digest("sha256", publicKey.spki)) === spkiSha256) return;
    const message = "That Idempotency-Key was answered with another signing key. Use a new one.";
    throw new SealwrightError("idempotency_conflict", message);
  }
  return { sign, checkSameKey };
}

export async function verifyFor(service: Service, job: Job<VerifyOptions>) {
  const { tenant, document } = job;
  const options = { ...job.options, trustPolicy: await policyOf(service, tenant), actor: tenant.name };
  return summaryOf(await verifyDocument(service.parts, await formatOf(service, job), document, options));
}

export async function inspectFor({ parts }: Service, { format, document, options }: Job<InspectOptions>) {
  const report = await inspectDocument(parts, document, { ...options, format });
  const { files } = report;
  // A small container can inflate to far more than a tenant could send.
  const size = options.extract && files ? files.reduce((sum, file) => sum + file.size, 0) : 0;
  enforceLimit(parts.limits, "requestBodyBytes", size, "The size of the files to extract");
  const inJson = <Holder extends Pick<Inspection, "content">>(holder: Holder) => ({
    ...holder,
    content: holder.content && toBase64(holder.content),
  });
  return { ...inJson(report), files: files?.map(inJson) };
}

export async function extendFor(service: Service, job: Job<ExtendOptions>): Promise<ByteSource> {
  const { tenant, document, options } = job;
  const format = await formatOf(service, job);
  return extendDocument(service.parts, format, document, { ...options, actor: tenant.name });
}
