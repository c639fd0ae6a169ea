import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Claim } from "../../../ports/identity-store.ts";
import { hashOf, type Service } from "./service.ts";

/** A replica that dies gives its keys up after this long. One that lives keeps renewing them. */
const LEASE_MS = 30_000;
/** How long a repeated request waits for the first one's answer. */
const PATIENCE_MS = 10_000;
const PART_BYTES = 1 << 20;
const DAY_MS = 86_400_000;
const QUOTA_BYTES = 1 << 30;
/** What an answer's rows take, beside its bytes. */
const ROW_BYTES = 512;
/** An answer counts for up to this part of its lifetime longer, so that a tenant has few sums to add. */
const USAGE_STEPS = 100;

/** A signed document, and what is said about it as JSON. */
export interface Outcome {
  readonly facts: Readonly<Record<string, unknown>>;
  readonly size: number;
  /** The hash of the key that signed. An answer that an earlier release kept has none. */
  readonly spkiSha256?: string | undefined;
  /** A chunk stays valid. */
  parts(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  readonly replayed: boolean;
}

export const outcomeOf = (envelope: ByteSource, facts: Outcome["facts"]): Outcome => ({
  facts,
  size: envelope.size,
  replayed: false,
  *parts() {
    for (let at = 0; at < envelope.size; at += PART_BYTES) yield envelope.read(at, at + PART_BYTES);
  },
});

function replay({ store }: Service, owner: string, head: string): Outcome {
  const { facts, size, spkiSha256 } = JSON.parse(head) as Pick<Outcome, "facts" | "size" | "spkiSha256">;
  async function* parts() {
    for (let index = 0, sent = 0; sent < size; index++) {
      const part = await store.replays.part(owner, index);
      if (!part)
        throw new SealwrightError("service_store_unavailable", "A kept answer expired while it was sent.");
      sent += part.length;
      yield part;
    }
  }
  return { facts, size, spkiSha256, parts, replayed: true };
}

/** Before the work, so that nothing is signed and then withheld. No answer is dropped early: its key would sign again. */
async function checkQuota({ parts, store }: Service, tenant: string): Promise<void> {
  const max = parts.config.service?.idempotencyBytes ?? QUOTA_BYTES;
  const now = parts.now().getTime();
  const { bytes, until } = await store.replays.usage(tenant, now);
  if (bytes < max) return;
  throw new SealwrightError(
    "idempotency_quota",
    `The answers that are kept for your Idempotency-Keys fill your ${max} bytes. Wait for Retry-After, or send no key.`,
    { max, retryAfter: Math.ceil((until - now) / 1000) },
  );
}

/** Only a success is kept: after a failure, the same key may try again. */
async function runAndKeep(service: Service, { tenant, owner }: Claim, work: () => Promise<Outcome>) {
  const { parts } = service;
  const { replays } = service.store;
  const after = (ms: number) => parts.now().getTime() + ms;
  const renewal = setInterval(() => replays.renew(owner, after(LEASE_MS)).catch(() => {}), LEASE_MS / 6);
  try {
    await checkQuota(service, tenant);
    const outcome = await work();
    let index = 0;
    for await (const part of outcome.parts()) {
      // SQLite writes on the event loop, which others need between the parts.
      if (index > 0) await new Promise((resolve) => setTimeout(resolve));
      await replays.addPart(owner, index++, part);
    }
    const head = JSON.stringify({ facts: outcome.facts, size: outcome.size, spkiSha256: outcome.spkiSha256 });
    const lifetime = parts.config.service?.idempotencyTtl ?? DAY_MS;
    const [until, step] = [after(lifetime), Math.ceil(lifetime / USAGE_STEPS)];
    await replays.charge(tenant, outcome.size + head.length + ROW_BYTES, Math.ceil(until / step) * step);
    await replays.complete(owner, head, until);
    return outcome;
  } catch (error) {
    // If this fails too, the lease runs out.
    await replays.release(owner).catch(() => {});
    throw error;
  } finally {
    clearInterval(renewal);
  }
}

/** Does `work` once for a tenant's key, whichever replicas are asked. `request` is all that makes it that request. */
export async function idempotently(
  service: Service,
  { tenant, key, request }: { tenant: string; key: string; request: string },
  work: () => Promise<Outcome>,
): Promise<Outcome> {
  const { parts, store } = service;
  const owner = toHex(parts.crypto.random(16));
  // The key is kept only as a hash, so it salts the fingerprint of a request that holds a password.
  const claim: Claim = {
    tenant,
    owner,
    key: hashOf(service, key),
    fingerprint: hashOf(service, `${key}\n${request}`),
  };
  const deadline = performance.now() + PATIENCE_MS;
  for (let pause = 10; performance.now() < deadline; pause = Math.min(2 * pause, 250)) {
    const now = parts.now().getTime();
    if (await store.replays.claim(claim, now, now + LEASE_MS)) return runAndKeep(service, claim, work);
    const first = await store.replays.find(tenant, claim.key);
    if (first && first.fingerprint !== claim.fingerprint)
      throw new SealwrightError(
        "idempotency_conflict",
        "That Idempotency-Key belongs to another request. Use a new one.",
      );
    if (first?.head) return replay(service, first.owner, first.head);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  const message = "The first request with that Idempotency-Key is still running. Ask again.";
  throw new SealwrightError("idempotency_in_progress", message, { retryAfter: 1 });
}
