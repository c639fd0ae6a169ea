// Objects that nothing refers to. iText leaves an empty widget or font behind, and others an earlier store.
import { PdfRef, PdfStream, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { demand, type Finding } from "../finding.ts";
import { BLANK_KEYS, WIDGET_KEYS } from "./new-fields.ts";
import { STREAM_KEYS } from "./shapes.ts";
import { STORE_KEYS } from "./store.ts";

const KNOWN_KEYS = new Set([...STORE_KEYS, ...[WIDGET_KEYS, BLANK_KEYS, STREAM_KEYS].flatMap(Object.keys)]);
const KNOWN_TYPES: readonly unknown[] = [undefined, "DSS", "VRI", "Annot", "Font", "XObject"];
/** A viewer that repairs the file looks for these by their type. */
const SOUGHT_TYPES: readonly unknown[] = ["Catalog", "Pages", "Page"];

/** Undefined for one of the leftovers that validation data and timestamps are known to bring. */
export function judgeLeftover(num: number, value: PdfValue): Finding | undefined {
  const entries = value instanceof PdfStream ? value.dict : value;
  const what = `object ${num} was added for no purpose`;
  let isKnown =
    Number.isInteger(value) || (Array.isArray(value) && value.every((item) => item instanceof PdfRef));
  if (entries instanceof Map) {
    demand(!SOUGHT_TYPES.includes(entries.get("Type")), what);
    const isKnownKey = (key: string) => KNOWN_KEYS.has(key) || /^[0-9a-f]{40}$/i.test(key);
    isKnown = KNOWN_TYPES.includes(entries.get("Type")) && [...entries.keys()].every(isKnownKey);
  }
  return isKnown ? undefined : { level: "form-filling", what, incidental: true };
}
