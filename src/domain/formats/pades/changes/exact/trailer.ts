import { EMPTY, equalBytes } from "../../../../basics/bytes/bytes.ts";
import { type PdfDict, PdfRef } from "../../../../encodings/pdf/objects.ts";
import { demand, filling } from "../finding.ts";
import { isSound, SOURCE_KEY, WRITER_INFO } from "../signed-objects.ts";
import { isStreamOf } from "../syntax/streams.ts";
import { amended, inert, integer, listOf, named, stream, text } from "./shapes.ts";
import type { Scrutiny, Shape, Slot } from "./slot.ts";

/** The rules on syntax have checked these. */
const STORAGE_KEYS = [
  "Size",
  "Prev",
  "XRefStm",
  "Type",
  "W",
  "Index",
  "Length",
  "Filter",
  "DecodeParms",
  "DL",
];
/** PDFium repairs a file whose numbers run far ahead of its objects. */
const SPARE_NUMBERS = 65_536;

export function judgeTrailer(trailer: PdfDict, info: Slot, objects: number, on: Scrutiny): void {
  const { signed } = on;
  const old = signed.xref.trailer;
  const keyOf = (dict: PdfDict) => signed.bytes(signed.array(dict.get("ID"))[0]) ?? EMPTY;
  const identifiers: Shape = (value) => Array.isArray(value) && value.length === 2 && listOf(text)(value, on);
  const shapeOf = (key: string): Shape | undefined => {
    if (key === "Root" || key === "Encrypt") return undefined;
    // Most viewers then show no title or author.
    if (key === "Info" && !trailer.has(key)) {
      const isBare = [...(signed.dict(old.get(key))?.keys() ?? [])].every((name) =>
        WRITER_INFO.includes(name),
      );
      return () => isBare || on.note(filling("the document's properties were dropped"));
    }
    // Writers carry over only some of the trailer's entries.
    if (!trailer.has(key)) return () => true;
    if (key === "Info")
      return (value) => !signed.dict(old.get(key)) && value instanceof PdfRef && on.fill(value, info);
    if (key === SOURCE_KEY) return listOf((item) => typeof item === "string" || item instanceof PdfRef);
    return key === "ID" ? identifiers : STORAGE_KEYS.includes(key) ? inert : undefined;
  };
  amended("the trailer", old, shapeOf, [...old.keys()])(trailer, on);
  demand(!signed.file.cipher || equalBytes(keyOf(old), keyOf(trailer)), "the encryption key was changed");
  const most = Math.max(signed.xref.size, signed.number(old.get("Size")) ?? 0) + objects + SPARE_NUMBERS;
  demand((trailer.get("Size") as number) <= most, "the trailer counts far more objects than there are");
}

/** An object stream or a cross-reference stream (ISO 32000-2 §7.5.7, §7.5.8). */
const objectStream = stream("an object stream", {
  Type: named("ObjStm"),
  N: integer,
  First: integer,
  Extends: (value, on) =>
    value instanceof PdfRef && isSound(on.now, value) && isStreamOf(on.now.object(value.num), "ObjStm"),
});
export const STORAGE: Slot = {
  name: "an object stream",
  shape: (value, on) => isStreamOf(value, "XRef") || objectStream(value, on),
  fixed: true,
};
