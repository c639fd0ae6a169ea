import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { builtInFormat, FORMATS } from "../../../domain/formats/registry.ts";
import type { Exchange } from "./exchange.ts";

const BYTES = "application/octet-stream";

/** The media type in which the caller wants the envelope itself, or undefined for JSON (RFC 9110 §12.5.1). */
export function envelopeType({ incoming }: Exchange, format: string): string | undefined {
  const { accept = "" } = incoming.headers;
  if (accept.startsWith(BYTES)) return BYTES;
  const ranges = accept
    .toLowerCase()
    .split(",")
    .map((range) => ({
      type: range.split(";")[0]?.trim() ?? "",
      q: Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1),
    }))
    .filter(({ q }) => q > 0)
    .sort((a, b) => b.q - a.q);
  const own = builtInFormat(format)?.mediaTypes ?? [];
  const wanted = ranges.find(({ type }) => type === BYTES || own.includes(type));
  // Many clients list XML beside JSON by default.
  if (wanted)
    return ranges.some(({ type, q }) => type === "application/json" && q >= wanted.q)
      ? undefined
      : wanted.type;
  const isOfAnother = ({ type }: (typeof ranges)[number]) =>
    FORMATS.some(({ mediaTypes }) => mediaTypes.includes(type));
  if (ranges.length === 0 || !ranges.every(isOfAnother)) return undefined;
  const message = `The result would be ${format}, which is not what Accept asks for. Check the document, or accept ${own[0]}.`;
  throw new SealwrightError("invalid_request", message, { field: "Accept" });
}
