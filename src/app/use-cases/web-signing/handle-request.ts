import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { Refusal, WebProgress, WebResponse } from "../../../domain/rules/web-signing/protocol.ts";
import { readRequest } from "../../../domain/rules/web-signing/request.ts";
import { refuse, respond } from "../../../domain/rules/web-signing/response.ts";
import type { Settings } from "../../foundations/settings.ts";
import type { Parts } from "../parts.ts";
import { BatchRun } from "./batch-run.ts";
import { asRefusal } from "./failures.ts";
import { findCertificate } from "./find-certificate.ts";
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

async function signBatch({ parts, transport, baseline }: Host, request: unknown, caller: Caller) {
  const { actor, signal } = caller;
  const batch = readRequest(request, parts.limits.webObjects);
  const holder = await findCertificate(parts, batch.certId, signal);
  return unlocked(parts, holder, caller, async () => {
    const sign = await itemSigner(parts, await findSigningKey(parts, holder, signal), { actor, baseline });
    return new BatchRun(batch, { ...caller, transport, sign, now: parts.now }).run();
  });
}

/** Answers any request with the protocol's response. Nothing goes to the network before the token is open. */
export async function handleRequest(host: Host, request: unknown, caller: Caller): Promise<WebResponse> {
  const started = performance.now();
  const response = await signBatch(host, request, caller).then(
    (outcomes) => respond(request, outcomes),
    (error: unknown) => {
      const refusal = asRefusal(caller.signal.aborted ? caller.signal.reason : error);
      caller.onFailure(refusal);
      return refuse(request, refusal);
    },
  );
  return { ...response, metrics: { totalMs: Math.round(performance.now() - started) } };
}
