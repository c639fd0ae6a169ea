// A call's documents, as sources that honour its signal and leave their digest in the audit log.

import { toHex } from "../../domain/basics/bytes/encodings.ts";
import type { ByteSource } from "../../domain/basics/bytes/source.ts";
import type { Format, ReadOptions } from "../../domain/formats/common/format.ts";
import { recorded } from "../foundations/audit/recorded.ts";
import type { Input } from "../foundations/input.ts";
import { abortableSource, digestAhead, isStream, readStream, toSource } from "../foundations/input.ts";
import type { Span } from "../foundations/spans.ts";
import type { Call, CallOptions } from "./calls.ts";
import { checkedOptions } from "./checked-options.ts";
import type { Parts } from "./parts.ts";

type Needs = Parts<"crypto" | "spans" | "warn" | "audit">;

export type WithPayload = {
  readonly payload?: Input | undefined;
  readonly referrer?: Input | undefined;
  readonly signal?: AbortSignal | undefined;
};

/** Reads a Blob or a stream, and leaves any other input as it is. */
export const heldInput = ({ limits }: Parts<"limits">, input: Input, signal: AbortSignal | undefined) =>
  isStream(input) ? readStream(limits, input, "A Blob or a stream, which is held in memory,", signal) : input;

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

/** Hands each of a call's warnings on once. Those for the operator still go to `parts.warn`. */
function forCall<Given extends Parts<"warn" | "formatContext">>(
  parts: Given,
  { onWarning }: CallOptions,
): Given {
  const given: string[] = [];
  const warn = (message: string) => {
    if (!given.includes(message) && given.push(message)) (onWarning ?? parts.warn)(message);
  };
  return { ...parts, formatContext: { ...parts.formatContext, warn } };
}

/** The start of every call on a document: checked options, every input as a source, and a way to warn. */
export async function openCall<
  Given extends Parts<"warn" | "formatContext" | "limits">,
  Options extends CallOptions & WithPayload,
>(
  parts: Given,
  call: Call,
  format: Pick<Format, "name" | "about" | "encodeText">,
  input: Input,
  given: Options,
) {
  let options = checkedOptions(parts, call, format, given);
  const { signal } = options;
  const sourceOf = async (one: Input, what: string) => {
    const held = isStream(one) ? await heldInput(parts, one, signal) : one;
    const encoded = typeof held === "string" && format.encodeText ? format.encodeText(held) : held;
    return abortableSource(toSource(encoded, what), signal);
  };
  const document = await sourceOf(input, "document");
  for (const name of INPUTS) {
    const one = options[name];
    if (one !== undefined) options = { ...options, [name]: await sourceOf(one, name) };
  }
  const { payloads } = options as { payloads?: Record<string, Input> };
  if (payloads && format.about) {
    const sources = Object.entries(payloads).map(async ([uri, one]) => [uri, await sourceOf(one, "payload")]);
    options = { ...options, payloads: Object.fromEntries(await Promise.all(sources)) };
  }
  return { parts: forCall(parts, options), document, options: options as Options & ReadOptions };
}
