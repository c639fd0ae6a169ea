// What passes between the service and the threads that run its jobs.

import { isSource } from "../../../../app/foundations/input.ts";
import type { JobName } from "../../../../app/use-cases/service/jobs.ts";
import { type ByteSource, memorySource } from "../../../../domain/basics/bytes/source.ts";
import type { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { Unwritten } from "../../../../ports/trust-list-source.ts";

/** A source's bytes, or the descriptor of a spooled file. Only the service's own thread opens and closes those. */
export type Shared = Uint8Array | number;

/** A value whose sources have been taken out. */
export interface Packed<Source = Shared> {
  readonly value: unknown;
  readonly sources: readonly Source[];
}

export interface JobMessage {
  readonly name: JobName;
  readonly input: Packed;
  /** An empty file for a large result. */
  readonly output: number | undefined;
  /** The trust lists that the service has fetched, and that a thread cannot find in the cache. */
  readonly unwritten: ReadonlyMap<string, Unwritten>;
}

export interface Reply {
  readonly outcome:
    | { readonly result: Packed }
    | { readonly failure: Pick<SealwrightError, "code" | "message" | "details" | "cause"> };
  /** For the caller. */
  readonly warnings: readonly string[];
  /** For the operator. */
  readonly notices: readonly string[];
  /** The payloads of audit entries, which must be durable before the outcome is released. */
  readonly entries: readonly Uint8Array[];
}

/** A copy of plain data, in which `change` has replaced the values that it gives something for. */
function replaced(value: unknown, change: (value: unknown) => unknown): unknown {
  if (typeof value === "function") return undefined;
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value) || value instanceof Date)
    return value;
  const changed = change(value);
  if (changed) return changed;
  if (Array.isArray(value)) return value.map((item) => replaced(item, change));
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, replaced(member, change)]));
}

/** A Map stands where a source was, since nothing that a tenant sends becomes one. Callbacks stay behind. */
export function pack(whole: unknown): Packed<ByteSource> {
  const places = new Map<ByteSource, number>();
  const value = replaced(whole, (one) => {
    if (!isSource(one)) return undefined;
    if (!places.has(one)) places.set(one, places.size);
    return new Map([["source", places.get(one)]]);
  });
  return { value, sources: [...places.keys()] };
}

export function unpack({ value, sources }: Packed, open: (descriptor: number) => ByteSource): unknown {
  const opened = sources.map((shared) => (typeof shared === "number" ? open(shared) : memorySource(shared)));
  return replaced(value, (one) => (one instanceof Map ? opened[one.get("source")] : undefined));
}
