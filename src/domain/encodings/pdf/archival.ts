import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import type { PdfDocument } from "./document.ts";
import { dict, PdfStream, type PdfValue } from "./objects.ts";
import { unlessDamaged } from "./open.ts";

/** The part of PDF/A that the XMP metadata claims (ISO 19005), if any. */
export function pdfaPart(document: PdfDocument): number | undefined {
  const xmp = unlessDamaged(() => document.data(document.catalog.get("Metadata")));
  // Dropping the zero bytes makes UTF-16 readable too.
  const text = fromLatin1(xmp?.filter((byte) => byte !== 0) ?? new Uint8Array(0));
  if (!text.includes("aiim.org/pdfa/ns/id")) return undefined;
  const part = /:part\s*(?:=\s*["']|(?:\s[^<>]{0,200})?>)\s*(\d)/.exec(text)?.[1];
  return part ? Number(part) : undefined;
}

export function hasCmykIntent(document: PdfDocument): boolean {
  return document.array(document.catalog.get("OutputIntents")).some((intent) => {
    const profile = document.resolve(document.dict(intent)?.get("DestOutputProfile"));
    return profile instanceof PdfStream && document.number(profile.dict.get("N")) === 4;
  });
}

const D65 = [0.9505, 1, 1.089];
const SRGB_PRIMARIES = [0.4124, 0.2126, 0.0193, 0.3576, 0.7152, 0.1192, 0.1805, 0.0722, 0.9505];

/** PDF/A allows device colours only with a matching output intent, and calibrated ones always. */
export function colourSpace(components: number, archival: boolean): PdfValue {
  if (components === 4) return "DeviceCMYK";
  if (!archival) return components === 1 ? "DeviceGray" : "DeviceRGB";
  if (components === 1) return ["CalGray", dict({ WhitePoint: D65, Gamma: 2.2 })];
  return ["CalRGB", dict({ WhitePoint: D65, Gamma: [2.2, 2.2, 2.2], Matrix: SRGB_PRIMARIES })];
}
