// Making and listing containers. Neither uses a key or checks a signature.

import type { ByteSource } from "../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { createContainer } from "../../domain/formats/asic/create.ts";
import type { Kind } from "../../domain/formats/asic/description.ts";
import { type ContainedFile, withContent } from "../../domain/formats/common/files.ts";
import { abortableSource, type Input, toSource } from "../foundations/input.ts";
import { CALL_OPTIONS, type Call, type CallOptions } from "./calls.ts";
import { checkedOptions } from "./checked-options.ts";
import { heldInput, openCall } from "./documents.ts";
import { formatNamed } from "./formats.ts";
import type { Parts } from "./parts.ts";

/**
 * The files for a container, each under its name. A name may have "/" between folders.
 *
 * @example
 * const files: NamedFiles = { "contract.pdf": pdf, "annexes/prices.csv": csv };
 */
export type NamedFiles = Readonly<Record<string, Input>> | ReadonlyMap<string, Input>;

const CREATE: Call = { name: "create", options: CALL_OPTIONS };
const LIST: Call = { name: "list", options: CALL_OPTIONS };

export async function containerOf(
  parts: Parts<"limits" | "warn">,
  kind: Kind,
  files: NamedFiles,
  given: CallOptions,
): Promise<ByteSource> {
  const { signal } = checkedOptions(parts, CREATE, undefined, given);
  const isRecord = Object.prototype.toString.call(files) === "[object Object]";
  const entries = files instanceof Map ? [...files] : isRecord ? Object.entries(files) : undefined;
  if (!entries?.every(([name]) => typeof name === "string"))
    throw new SealwrightError("invalid_argument", 'Give the files by name, as in { "contract.pdf": bytes }.');
  const sources: [string, ByteSource][] = [];
  for (const [name, input] of entries)
    sources.push([name, abortableSource(toSource(await heldInput(parts, input, signal), "file"), signal)]);
  return createContainer(kind, sources, parts.limits);
}

export async function listContainer(
  shared: Parts<"config" | "limits" | "warn" | "formatContext">,
  input: Input,
  given: CallOptions,
): Promise<ContainedFile[]> {
  const format = await formatNamed(shared, "asic-e");
  const { parts, document } = await openCall(shared, LIST, format, input, given);
  const parsed = await format.parse(document, {}, parts.formatContext);
  // No signature was checked, so each file comes as it is stored.
  parsed.noteBroken?.(new Set(parsed.signatures));
  const files = parsed.files?.() ?? [];
  return files.map(({ name, size, mimeType, source }) => withContent({ name, size, mimeType }, source));
}
