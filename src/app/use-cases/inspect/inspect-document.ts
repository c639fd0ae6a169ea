// From an input to its report: through envelopes inside envelopes, and up to what the caller requires.

import { asSource, type ByteSource, lazyContent } from "../../../domain/basics/bytes/source.ts";
import { isComplaint } from "../../../domain/basics/errors/complaint.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { withContent } from "../../../domain/formats/common/files.ts";
import type { Format, ParsedDocument } from "../../../domain/formats/common/format.ts";
import { builtInFormat } from "../../../domain/formats/registry.ts";
import { formatOfContent, formatOfSigned } from "../../../domain/formats/signed-format.ts";
import { type Input, toSource } from "../../foundations/input.ts";
import { heldInput, openCall } from "../documents.ts";
import { formatNamed } from "../formats.ts";
import { type Inspection, type InspectionNeeds, inspectParsed } from "./inspect.ts";
import { INSPECT, type InspectOptions } from "./options.ts";
import { isBelow, judged, requireVerdict } from "./verdict.ts";

/** Signed layers, with the outermost. */
const MOST_LAYERS = 8;

interface Layer {
  readonly report: Inspection;
  /** It means something only once the verdict is `intact`. */
  content(): Promise<ByteSource | undefined>;
}

async function contentOf(parsed: ParsedDocument): Promise<ByteSource | undefined> {
  const verified: Pick<Inspection, "content" | "contentSource"> = (await parsed.verified?.()) ?? {};
  const content = verified.contentSource ?? verified.content;
  return content && asSource(content);
}

const unchecked = (format: string, problem: SealwrightError): Layer => ({
  report: { format, ...judged("broken", problem), signatures: [] },
  content: async () => undefined,
});

/** Undefined for content that is not signed. */
async function innerLayer(
  parts: InspectionNeeds,
  content: ByteSource,
  options: InspectOptions,
  depth: number,
): Promise<Layer | undefined> {
  const name = formatOfContent(content);
  if (name === undefined) return undefined;
  const format = await formatNamed(parts, name);
  let parsed: ParsedDocument;
  try {
    parsed = await format.parse(content, {}, { ...parts.formatContext, warn() {} });
  } catch (error) {
    if (!isComplaint(error)) throw error;
    // Only a CMS or a container says at its start that it is signed. Other content may merely resemble a format.
    if (name === "cades" || format.about?.holdsFiles) return unchecked(name, error);
    if (error.kind !== "malformed")
      parts.formatContext.warn(
        `The content could not be searched for signatures of its own (${error.code}).`,
      );
    return undefined;
  }
  if (!parsed.signatures.some(({ kind }) => kind === "signature")) return undefined;
  if (depth < MOST_LAYERS) return layerOf(parts, format, parsed, options, depth + 1);
  const message = `Signatures are nested more than ${MOST_LAYERS} deep, and the rest were not checked. Ask for the original.`;
  return unchecked(name, new SealwrightError("limit_exceeded", message));
}

async function layerOf(
  parts: InspectionNeeds,
  { name, about }: Format,
  parsed: ParsedDocument,
  options: InspectOptions,
  depth: number,
): Promise<Layer> {
  const report = await inspectParsed(parts, name, parsed, options);
  const held = about?.isEnvelope ? await contentOf(parsed) : undefined;
  const inner = held && (await innerLayer(parts, held, options, depth));
  if (!inner) return { report, content: () => contentOf(parsed) };
  const { format, verdict, problem } = inner.report;
  const worse =
    problem &&
    isBelow(verdict, report.verdict) &&
    judged(verdict, { ...problem, message: `In the signed content: ${problem.message}` });
  return {
    report: { ...report, ...worse, inner: inner.report },
    // A signed PDF or XML is a document in its own right, and comes out with its signatures.
    content: async () => (builtInFormat(format)?.isEnvelope && (await inner.content())) || held,
  };
}

export const nothingToExtract = (): SealwrightError =>
  new SealwrightError(
    "invalid_argument",
    "`extract` is for PDF, XML and containers, and for CMS or JWS that hold their content. Leave it out.",
    { option: "extract" },
  );

export async function inspectDocument(
  shared: InspectionNeeds,
  input: Input,
  given: InspectOptions,
): Promise<Inspection> {
  const held = await heldInput(shared, input, given?.signal);
  const format = await formatNamed(shared, given?.format ?? formatOfSigned(toSource(held)));
  const { parts, document, options } = await openCall(shared, INSPECT, format, held, given);
  const parsed = await format.parse(document, options, parts.formatContext);
  const layer = await layerOf(parts, format, parsed, options, 1);
  requireVerdict(layer.report, options.require ?? (options.extract ? "intact" : undefined));
  if (!options.extract) return layer.report;
  const files = parsed.files?.().map(({ source, ...facts }) => withContent(facts, source));
  if (files) return { ...layer.report, files };
  const content = await layer.content();
  if (!content) throw nothingToExtract();
  // Not enumerable, so that a report can still be logged or sent as JSON without the document.
  const hidden = { enumerable: false };
  const extracted = Object.defineProperties(lazyContent(content), { content: hidden, contentSource: hidden });
  return Object.assign(extracted, layer.report);
}
