import type { ChainEntry, ChainHead } from "../domain/rules/audit/chain.ts";

/** Keeps the audit chain. Every failure is `audit_unavailable`. */
export interface AuditStore {
  /**
   * Holds off every other writer, in any process, while `extend` turns the head into new entries.
   * Resolves once all of them are durable; otherwise none is stored.
   */
  append(extend: (head: ChainHead) => readonly ChainEntry[]): Promise<void>;
  head(): Promise<ChainHead>;
  /** The next entries by seq, starting from the lowest when `after` is undefined. They are as stored: unchecked. */
  read(after: number | undefined, limit: number): Promise<ChainEntry[]>;
  close(): Promise<void>;
}
