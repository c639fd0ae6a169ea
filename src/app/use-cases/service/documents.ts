import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { formatOfSigned } from "../../../domain/formats/common/detect.ts";
import type { Tenant } from "../../../domain/rules/service/tenant.ts";
import { ociApi } from "../../api/images.ts";
import { observedVerify, recordedOn } from "../../api/observed.ts";
import { signWithDetails } from "../../api/signed.ts";
import { formatNamed } from "../../formats.ts";
import { type ExtendOptions, extendDocument } from "../extend/extend.ts";
import { type InspectOptions, inspectDocument } from "../inspect/inspect.ts";
import type { SignOptions } from "../sign/options.ts";
import type { VerifyOptions } from "../verify/options.ts";
import { policyOf } from "./allowlist.ts";
import { chooseKey, type KeyChoice } from "./identities.ts";
import type { Service } from "./service.ts";

// The library's four jobs, done for a tenant: with its keys, its allowlist and its name in the audit log.

export interface Job<Options> {
  readonly tenant: Tenant;
  /** Told from the content when absent. */
  readonly format: string | undefined;
  readonly document: ByteSource;
  readonly options: Options & { readonly payload?: Uint8Array | undefined };
}

const formatOf = ({ core }: Service, { format, document }: Job<object>) =>
  formatNamed(core, format ?? formatOfSigned(document));

/** The key is chosen first and apart, so that an answer is not replayed to a tenant who has lost the key. */
export async function prepareSigning(
  service: Service,
  job: Job<SignOptions & KeyChoice> & { format: string },
) {
  const { tenant, format, document, options } = job;
  const chosen = await chooseKey(service, tenant, options);
  return () => signWithDetails(service.core, format, document, { ...options, ...chosen, actor: tenant.name });
}

export async function verifyFor(service: Service, job: Job<VerifyOptions>) {
  const { tenant, document } = job;
  const options = { ...job.options, trustPolicy: await policyOf(service, tenant), actor: tenant.name };
  if (job.format !== "oci") {
    const { subject, signatures } = await observedVerify(
      service.core,
      await formatOf(service, job),
      document,
      options,
    );
    return { subject, signatures };
  }
  if (options.payload) return ociApi(service.core).verify(options.payload, document, options);
  throw new SealwrightError("payload_required", "An image's referrer is verified against its manifest.");
}

export function inspectFor({ core }: Service, { format, document, options }: Job<InspectOptions>) {
  return format === "oci"
    ? ociApi(core).inspect(options.payload, document, options)
    : inspectDocument(core, document, { ...options, format });
}

/** It is recorded, since it spends the operator's timestamps. */
export async function extendFor(service: Service, job: Job<ExtendOptions>): Promise<ByteSource> {
  const { tenant, document, options } = job;
  const format = await formatOf(service, job);
  const facts = { actor: tenant.name, format: format.name, baseline: options.baseline };
  return recordedOn(service.core, "extend", document, facts, () =>
    extendDocument(service.core, format, document, options),
  );
}
