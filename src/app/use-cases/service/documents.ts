// The library's calls, made for a tenant: with its keys, its allowlist and its name in the audit log.

import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { builtInFormat } from "../../../domain/formats/registry.ts";
import { parseTimestampToken } from "../../../domain/pki/timestamp/token.ts";
import type { Tenant } from "../../../domain/rules/service/tenant.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import { recorded } from "../../foundations/audit/recorded.ts";
import type { ExtendOptions } from "../extend/extend.ts";
import { formatNamed } from "../formats.ts";
import { operation } from "../operation.ts";
import type { SignOptions } from "../sign/options.ts";
import { type DocumentSteps, signDocument, stepsOn } from "../sign/sign-document.ts";
import type { VerifyOptions } from "../verify/options.ts";
import { chooseKey, type KeyChoice } from "./identities.ts";
import type { Job, JobRunner } from "./jobs.ts";
import type { Service } from "./service.ts";

/** One request's view of the service. */
export interface Caller {
  readonly service: Service;
  readonly tenant: Tenant;
  readonly jobs: JobRunner;
}

type SigningJob = Job<SignOptions & KeyChoice> & { readonly format: string };

const SMALL_BYTES = 64 << 10;

/** A new envelope at baseline B only hashes its content. For a small one, a thread would cost more than that. */
function isTrivial({ format, document, options }: SigningJob, baseline: string): boolean {
  const isNew = builtInFormat(format)?.isEnvelope === true && !("cosign" in options);
  return isNew && baseline === "b" && document.size <= SMALL_BYTES;
}

function stepsOf({ service: { parts }, jobs }: Caller, job: SigningJob): DocumentSteps {
  const { format, document } = job;
  const ders = (chain: readonly { der: Uint8Array }[]) => chain.map(({ der }) => der);
  const here = async (options: SignOptions) => {
    const formatContext = { ...parts.formatContext, warn: options.onWarning ?? parts.warn };
    return stepsOn({ ...parts, formatContext }, await formatNamed(parts, format), document);
  };
  return {
    async prepare(input, options, signer) {
      if (isTrivial(job, options.baseline ?? "b"))
        return (await here(options)).prepare(input, options, signer);
      return jobs.run("prepare", {
        format,
        document,
        input,
        options,
        algorithm: signer.algorithm,
        chain: ders(signer.chain),
      });
    },
    async finish(input, state, options, target) {
      const { baseline, references, fresh } = target;
      if (isTrivial(job, baseline)) return (await here(options)).finish(input, state, options, target);
      const signature = { state, value: fresh.value, chain: ders(fresh.chain) };
      const { envelope, token } = await jobs.run(
        "finish",
        { format, document, input, options, baseline, references, ...signature },
        baseline !== "b",
      );
      return { envelope, timestamp: token && parseTimestampToken(token, parts.limits) };
    },
  };
}

/** The key is chosen first and apart, so that an answer is not replayed to a tenant who has lost the key. */
export async function prepareSigning(caller: Caller, job: SigningJob) {
  const { service, tenant } = caller;
  const { format, document, options } = job;
  const chosen = await chooseKey(service, tenant, options);
  const { key_id: _id, key_source: _source, identity: _identity, ...own } = options;
  const { parts } = service;
  const sign = () =>
    operation(parts, own, async () =>
      signDocument(
        parts,
        await formatNamed(parts, format),
        document,
        { ...own, ...chosen, actor: tenant.name },
        {},
        stepsOf(caller, job),
      ),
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

/** A job writes its own audit entry, unless it is stopped. */
const recordingStop =
  ({ parts }: Service, event: string, facts: AuditFacts) =>
  (error: unknown) =>
    hasCode(error, "job_too_costly", "overloaded")
      ? recorded(parts, event, facts, () => Promise.reject(error))
      : Promise.reject(error);

export async function verifyFor(
  { service, tenant, jobs }: Caller,
  job: Job<VerifyOptions>,
): Promise<ByteSource> {
  const actor = tenant.name;
  // Read for each call, so that a deleted entry stops counting at once on every replica.
  const allowlist = await service.store.allowlist.list(actor);
  const report = jobs.run("verify", { ...job, allowlist, options: { ...job.options, actor } });
  const isRecorded = service.parts.config.audit?.verifications;
  return isRecorded ? report.catch(recordingStop(service, "verify", { actor, format: job.format })) : report;
}

export function extendFor({ service, tenant, jobs }: Caller, job: Job<ExtendOptions>): Promise<ByteSource> {
  const options = { ...job.options, actor: tenant.name };
  const facts = { actor: tenant.name, format: job.format, baseline: options.baseline };
  return jobs.run("extend", { ...job, options }, true).catch(recordingStop(service, "extend", facts));
}
