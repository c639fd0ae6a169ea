import { once } from "../../../domain/basics/once.ts";
import { type ChainEntry, type ChainHead, nextEntry } from "../../../domain/rules/audit/chain.ts";
import { encodeCanonical } from "../../../domain/rules/audit/encode.ts";
import { OWN_EVENT_PREFIX } from "../../../domain/rules/audit/events.ts";
import type { Term } from "../../../domain/rules/audit/term.ts";
import type { AuditStore } from "../../../ports/audit-store.ts";
import type { Settings } from "../settings.ts";

const MAX_BATCH = 4096;
const PAGE = 1000;

export type AuditFacts = Record<string, Term | undefined>;

interface Waiting {
  readonly payload: Uint8Array;
  resolve(entry: ChainEntry): void;
  reject(error: unknown): void;
}

/** Appends to the chain. Whatever arrives during one commit shares the next. */
export class AuditLog {
  readonly store: () => Promise<AuditStore>;
  readonly #settings: Settings<"platform" | "crypto" | "now">;
  readonly #queue: Waiting[] = [];
  readonly #expected = new Set<Promise<unknown>>();
  #draining: Promise<void> | undefined;

  constructor(settings: Settings<"platform" | "crypto" | "now">) {
    this.#settings = settings;
    this.store = once(() => settings.platform.auditStore());
  }

  /** Resolves once the entry is durable. */
  append(payload: Uint8Array): Promise<ChainEntry> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ payload, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  /** One of Sealwright's own entries. */
  record(event: string, facts: AuditFacts): Promise<ChainEntry> {
    const known = Object.entries(facts).filter((entry): entry is [string, Term] => entry[1] !== undefined);
    return this.append(encodeCanonical({ ...Object.fromEntries(known), event: OWN_EVENT_PREFIX + event }));
  }

  async #drain(): Promise<void> {
    while (this.#queue.length > 0) await this.#commit();
    this.#draining = undefined;
  }

  async #commit(): Promise<void> {
    let batch: Waiting[] | undefined;
    let entries: ChainEntry[] = [];
    // The batch is taken only once the lock is held, so that it has had the most time to grow.
    const extend = (head: ChainHead) => {
      const now = this.#settings.now();
      let last = head;
      batch ??= this.#queue.splice(0, MAX_BATCH);
      entries = batch.map(({ payload }) => {
        const entry = nextEntry(last, payload, now, this.#settings.crypto);
        last = entry;
        return entry;
      });
      return entries;
    };
    try {
      await (await this.store()).append(extend);
      for (const [n, { resolve }] of (batch ?? []).entries()) resolve(entries[n] as ChainEntry);
    } catch (error) {
      for (const { reject } of batch ?? this.#queue.splice(0)) reject(error);
    }
  }

  async *pages(): AsyncGenerator<ChainEntry[]> {
    const store = await this.store();
    for (let after: number | undefined; ; ) {
      const page = await store.read(after, PAGE);
      yield page;
      if (page.length < PAGE) return;
      after = page.at(-1)?.seq;
    }
  }

  /** For work that cannot be taken back, such as a change to a token: `settled` waits for it and its entry. */
  expect(work: Promise<unknown>): void {
    const forget = () => this.#expected.delete(work);
    this.#expected.add(work);
    work.then(forget, forget);
  }

  /** Waits for the entries that are on their way. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#expected);
    await this.#draining;
  }
}
