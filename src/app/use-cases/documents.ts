// A call's documents, as sources that honour its signal and leave their digest in the audit log.

import { toHex } from "../../domain/basics/bytes/encodings.ts";
import type { ByteSource } from "../../domain/basics/bytes/source.ts";
import type { ReadOptions } from "../../domain/formats/common/format.ts";
import { recorded } from "../foundations/audit/recorded.ts";
import type { Input } from "../foundations/input.ts";
import { abortableSource, digestAhead, toSource } from "../foundations/input.ts";
import type { Span } from "../foundations/spans.ts";
import type { Parts } from "./parts.ts";

type Needs = Parts<"crypto" | "spans" | "warn" | "audit">;

export type WithPayload = {
  readonly payload?: Input | undefined;
  readonly referrer?: Input | undefined;
  readonly signal?: AbortSignal | undefined;
};

export const sourceOf = (input: Input, { signal }: WithPayload): ByteSource =>
  abortableSource(toSource(input), signal);

/** Notes a source's digest for the audit entry, and returns the source to go on with. */
export async function noteDigest(
  parts: Parts<"crypto" | "spans">,
  facts: Span["facts"],
  name: string,
  source: ByteSource,
) {
  const { digest, hashed } = await digestAhead(parts, "sha256", source);
  facts[name] = `sha256:${toHex(digest)}`;
  return hashed;
}

/** Records work on a document under `event`, with its digest. The work may share that pass over it. */
export function recordedOn<T>(
  parts: Needs,
  event: string,
  document: ByteSource,
  facts: Span["facts"],
  work: (document: ByteSource) => Promise<T>,
) {
  if (!parts.audit) return work(document);
  return recorded(parts, event, facts, async () =>
    work(await noteDigest(parts, facts, "documentDigest", document)),
  );
}

const INPUTS = ["payload", "referrer"] as const;

/** The options, with the further documents among them as sources. */
export function readable<Options extends WithPayload>(options: Options): Options & ReadOptions {
  let result = options;
  for (const name of INPUTS) {
    const input = options[name];
    if (input !== undefined)
      result = { ...result, [name]: abortableSource(toSource(input, name), options.signal) };
  }
  return result as Options & ReadOptions;
}
