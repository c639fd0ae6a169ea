import { toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { Refusal, type WebProgress, type WebResponse } from "../../../domain/rules/web-signing/protocol.ts";
import { type Batch, readRequest } from "../../../domain/rules/web-signing/request.ts";
import { refuse, respond } from "../../../domain/rules/web-signing/response.ts";
import type { Settings } from "../../foundations/settings.ts";
import type { Parts } from "../parts.ts";
import { BatchRun } from "./batch-run.ts";
import { asRefusal } from "./failures.ts";
import { findCertificate, type Holder, signingCertificates } from "./find-certificate.ts";
import { findSigningKey } from "./find-signing-key.ts";
import { itemSigner } from "./item-signer.ts";
import type { Transport } from "./transport.ts";
import { type Confirm, unlocked } from "./unlock.ts";

type Needs = Parts<keyof Settings | "keyring" | "lifecycle" | "audit" | "jurisdictions">;

export interface Host {
  readonly parts: Needs;
  readonly transport: Transport;
  readonly baseline?: Baseline | undefined;
}

/** Whoever sent the request. */
export interface Caller {
  /** For the audit log. */
  readonly actor: string;
  /** Its reason is a {@link Refusal}. */
  readonly signal: AbortSignal;
  /** Absent when no person attends. */
  readonly confirm?: Confirm | undefined;
  onProgress(progress: WebProgress): void;
  onFailure(refusal: Refusal, id?: string): void;
}

function candidates(parts: Needs, { certId }: Batch, { confirm, signal }: Caller): Promise<Holder[]> {
  if (certId !== undefined) return findCertificate(parts, certId, signal).then((holder) => [holder]);
  if (confirm) return signingCertificates(parts, signal);
  throw new Refusal("BAD_REQUEST", "Missing required field: cert.certId");
}

const describe = ({ sha256, subject, der }: Certificate): NonNullable<WebResponse["cert"]> => ({
  certId: sha256,
  subject: subject.text,
  certificate: toBase64(der),
});

async function signBatch(
  { parts, transport, baseline }: Host,
  request: unknown,
  caller: Caller,
): Promise<WebResponse> {
  const { actor, signal } = caller;
  const batch = readRequest(request, parts.limits.webObjects);
  const run = new BatchRun(batch, { ...caller, transport, now: parts.now });
  try {
    return await unlocked(parts, await candidates(parts, batch, caller), caller, async (holder) => {
      const sign = await itemSigner(parts, await findSigningKey(parts, holder, signal), { actor, baseline });
      const response = respond(request, await run.run(sign));
      return batch.certId === undefined ? { ...response, cert: describe(holder.certificate) } : response;
    });
  } catch (error) {
    if (error instanceof Refusal && error.code === "CERT_NOT_FOUND") await run.abandon(error);
    throw error;
  }
}

/**
 * Answers any request with the protocol's response. Before the token is open nothing goes to the network,
 * except that `onError` hears of a missing certificate.
 */
export async function handleRequest(host: Host, request: unknown, caller: Caller): Promise<WebResponse> {
  const started = performance.now();
  const response = await signBatch(host, request, caller).catch((error: unknown) => {
    const refusal = asRefusal(caller.signal.aborted ? caller.signal.reason : error);
    caller.onFailure(refusal);
    return refuse(request, refusal);
  });
  return { ...response, metrics: { totalMs: Math.round(performance.now() - started) } };
}
