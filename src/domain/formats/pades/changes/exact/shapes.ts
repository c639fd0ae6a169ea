// The words in which the accepted shapes are written.
import {
  type PdfDict,
  PdfRef,
  PdfStream,
  PdfString,
  type PdfValue,
  PdfWholeReal,
} from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { demand, type Finding } from "../finding.ts";
import { isSound } from "../signed-objects.ts";
import type { Scrutiny, Shape, Slot } from "./slot.ts";
import { sameTokens } from "./tokens.ts";

export type Keys = Readonly<Record<string, Shape>>;

/** ISO 32000-1 Annex C.2. */
const LONGEST_STRING = 32_767;
const DEEPEST_DATA = 4;

const numberOf = (value: PdfValue | undefined): number | undefined =>
  value instanceof PdfWholeReal ? value.value : typeof value === "number" ? value : undefined;

export const never: Shape = () => false;
export const integer: Shape = (value) => typeof value === "number" && (value | 0) === value;
export const text: Shape = (value) => value instanceof PdfString && value.bytes.length <= LONGEST_STRING;
export const anyName: Shape = (value) => typeof value === "string";
export const named =
  (...names: string[]): Shape =>
  (value) =>
    typeof value === "string" && names.includes(value);
export const listOf =
  (item: Shape): Shape =>
  (value, on) =>
    Array.isArray(value) && value.every((one) => item(one, on));
export const either =
  (...shapes: Shape[]): Shape =>
  (value, on) =>
    shapes.some((shape) => shape(value, on));
export const inSlot =
  (slot: Slot): Shape =>
  (value, on) =>
    on.fill(value, slot);
export const noting =
  (finding: Finding, shape: Shape): Shape =>
  (value, on) =>
    shape(value, on) && on.note(finding);
export const anything: Shape = (value, on) => on.admit(value);

/** `count` numbers, written in place. */
export function numbersOf(value: PdfValue | undefined, count: number): number[] | undefined {
  const numbers = Array.isArray(value) && value.length === count ? value.map(numberOf) : [undefined];
  return numbers.every((one) => one !== undefined) ? numbers : undefined;
}

/** Shallow data that refers to nothing. */
function isInert(value: PdfValue, depth = 0): boolean {
  if (value instanceof PdfRef || value instanceof PdfStream || depth > DEEPEST_DATA) return false;
  if (value instanceof PdfString) return value.bytes.length <= LONGEST_STRING;
  return (
    !(Array.isArray(value) || value instanceof Map) ||
    [...value.values()].every((item) => isInert(item, depth + 1))
  );
}
export const inert: Shape = (value) => isInert(value);

const shapeUnder = (keys: Keys, key: string) => (Object.hasOwn(keys, key) ? keys[key] : undefined);

/** A new dictionary with none but these keys. */
export const dictionary =
  (name: string, keys: Keys, required: readonly string[] = []): Shape =>
  (value, on) => {
    if (!(value instanceof Map)) return false;
    for (const key of required) demand(value.has(key), `${name} has no ${quoted(key)}`);
    for (const [key, item] of value)
      demand(shapeUnder(keys, key)?.(item, on), `${name} has an unexpected ${quoted(key)}`);
    return true;
  };

export const emptyDictionary: Shape = (value) => value instanceof Map && value.size === 0;

const LENGTH: Slot = { name: "a stream's length", shape: integer, fixed: true, borrows: true };
const FILTER = named("FlateDecode", "ASCIIHexDecode", "ASCII85Decode", "Crypt");
export const STREAM_KEYS: Keys = {
  Length: inSlot(LENGTH),
  Filter: either(FILTER, listOf(FILTER)),
  DecodeParms: inert,
  DL: integer,
};

/** A new stream with none but these keys, and those that say how it is stored. */
export function stream(name: string, keys: Keys = {}): Shape {
  const entries = dictionary(name, { ...STREAM_KEYS, ...keys });
  return (value, on) => value instanceof PdfStream && entries(value.dict, on);
}

/** A signed dictionary, changed under none but these keys. Only those in `removable` may go. */
export const amended =
  (
    name: string,
    old: PdfDict | undefined,
    keys: Keys | ((key: string) => Shape | undefined),
    removable: readonly string[] = [],
  ): Shape =>
  (value, on) => {
    if (!(value instanceof Map)) return false;
    for (const key of new Set([...(old?.keys() ?? []), ...value.keys()])) {
      const item = value.get(key);
      if (sameTokens(old?.get(key), item, key)) continue;
      const shape = typeof keys === "function" ? keys(key) : shapeUnder(keys, key);
      const fits = item === undefined ? removable.includes(key) && shape?.(null, on) : shape?.(item, on);
      demand(fits, `${name} was altered (${quoted(key)})`);
    }
    return true;
  };

/** Whether every viewer read the signed value as we do, so that a faithful copy of it changes nothing. */
export const isFirm = (old: PdfValue | undefined, { signed }: Scrutiny): boolean =>
  !(old instanceof PdfRef) || (isSound(signed, old) && !signed.isAmbiguous(old.num));

/**
 * A part that grows, in place of the signed `old`. PDFBox and Sealwright move such a part into its owner or out
 * of it as they add to it, so it may move, but not for nothing.
 */
export const grown =
  (old: PdfValue | undefined, slot: Slot): Shape =>
  (value, on) => {
    if (!isFirm(old, on) || !on.fill(value, slot)) return false;
    const now = on.now.resolve(value);
    return !sameTokens(on.signed.resolve(old), now) && !(Array.isArray(now) && now.length === 0 && !old);
  };

/** The items that follow those of the signed array; undefined if it was changed in any other way. */
export function appendedTo(old: PdfValue, value: PdfValue): readonly PdfValue[] | undefined {
  const kept = old ?? [];
  if (!Array.isArray(kept) || !Array.isArray(value)) return undefined;
  return kept.every((item, i) => sameTokens(item, value[i])) ? value.slice(kept.length) : undefined;
}
