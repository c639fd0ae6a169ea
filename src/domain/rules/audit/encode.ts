import { compareBytes, latin1, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBigInt } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { DEFAULT_LIMITS, type Limits, limitExceeded } from "../../basics/limits.ts";
import { Atom, isoTime, type Term, TermTag, Tuple } from "./term.ts";

/** Where a value is: the way down to it, and the containers on that way. */
interface Place {
  readonly path: (string | number)[];
  readonly containers: Set<unknown>;
  readonly limits: Limits;
}

function invalid({ path }: Place, what: string, remedy: string): SealwrightError {
  const where = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("");
  const message = `The value at $${where} is ${what}, which has no canonical encoding. ${remedy}.`;
  return new SealwrightError("invalid_payload", message, { path: [...path] }, { path: [...path] });
}

/** The tag, the 32-bit length of the body, and the body. An integer's sign stands before its length. */
export function framed(tag: number, parts: readonly Uint8Array[], sign?: number): Uint8Array {
  let length = 0;
  for (const part of parts) length += part.length;
  let at = sign === undefined ? 1 : 2;
  const out = new Uint8Array(at + 4 + length);
  out[0] = tag;
  out[1] = sign ?? 0;
  for (let shift = 24; shift >= 0; shift -= 8) out[at++] = length >>> shift;
  for (const part of parts) {
    out.set(part, at);
    at += part.length;
  }
  return out;
}

export function encodeInteger(value: bigint): Uint8Array {
  return framed(TermTag.integer, [fromBigInt(value < 0n ? -value : value)], value < 0n ? 1 : 0);
}

/** UTF-8 would turn a lone surrogate into U+FFFD, and two values into one. */
function textBytes(text: unknown, place: Place): Uint8Array {
  if (typeof text !== "string" || /\p{Cs}/u.test(text))
    throw invalid(place, "not well-formed text", "Pass it as bytes");
  return text.length < 64 && /^\p{ASCII}*$/u.test(text) ? latin1(text) : utf8(text);
}

function encodeAt(step: string | number, value: unknown, place: Place): Uint8Array {
  place.path.push(step);
  const encoded = encodeTerm(value, place);
  place.path.pop();
  return encoded;
}

function encodeMap(entries: [unknown, unknown][], place: Place): Uint8Array {
  const pairs = entries
    .map(([key, value], index) => {
      const step = typeof key === "string" ? key : key instanceof Atom ? key.name : index;
      return [encodeAt(step, key, place), encodeAt(step, value, place)] as const;
    })
    .sort(([a], [b]) => compareBytes(a, b));
  if (pairs.some(([key], n) => n > 0 && compareBytes(key, pairs[n - 1]?.[0] as Uint8Array) === 0)) {
    throw invalid(place, "a map with two keys that encode alike", "Keep one of them");
  }
  return framed(TermTag.map, pairs.flat());
}

function encodeContainer(value: object, place: Place): Uint8Array {
  const items = (list: readonly unknown[]) => Array.from(list, (item, index) => encodeAt(index, item, place));
  if (Array.isArray(value)) return framed(TermTag.list, items(value));
  if (value instanceof Tuple) return framed(TermTag.tuple, items(value.items));
  if (value instanceof Map) return encodeMap([...value], place);
  const prototype: unknown = Object.getPrototypeOf(value);
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  if (isPlain && Object.getOwnPropertySymbols(value).length === 0)
    return encodeMap(Object.entries(value), place);
  throw invalid(place, "an object that is not plain", "Convert it to a plain object, a Map or an array");
}

function encodeObject(value: object, place: Place): Uint8Array {
  if (value instanceof Uint8Array) return framed(TermTag.binary, [value]);
  if (value instanceof Atom) return framed(TermTag.atom, [textBytes(value.name, place)]);
  if (value instanceof Date) {
    const year = value.getUTCFullYear();
    if (!(year >= 0 && year <= 9999)) throw invalid(place, "an invalid date", "Use a year from 0 to 9999");
    return framed(TermTag.dateTime, [latin1(isoTime(value))]);
  }
  const { containers, limits } = place;
  if (containers.has(value)) throw invalid(place, "part of a cycle", "Break the cycle");
  if (containers.size >= limits.nestingDepth)
    throw limitExceeded(limits, "nestingDepth", "The nesting of an audit term");
  containers.add(value);
  const encoded = encodeContainer(value, place);
  containers.delete(value);
  return encoded;
}

function encodeTerm(value: unknown, place: Place): Uint8Array {
  switch (typeof value) {
    case "boolean":
      return Uint8Array.of(value ? TermTag.true : TermTag.false);
    case "string":
      return framed(TermTag.binary, [textBytes(value, place)]);
    case "bigint":
      return encodeInteger(value);
    case "number":
      if (Number.isSafeInteger(value)) return encodeInteger(BigInt(value));
      throw invalid(place, "a float or an unsafe integer", "Use text, a bigint, or an integer such as cents");
    case "object":
      return value === null ? Uint8Array.of(TermTag.nil) : encodeObject(value, place);
    default:
      throw invalid(place, `of type ${typeof value}`, "Use null, or leave it out");
  }
}

/**
 * The canonical encoding, version 1: equal values give equal bytes, whatever the order of their keys.
 *
 * @example
 * encodeCanonical({ amount: 1250, currency: atom("EUR") });
 */
export function encodeCanonical(term: Term, { limits }: { limits?: Partial<Limits> } = {}): Uint8Array {
  return encodeTerm(term, { path: [], containers: new Set(), limits: { ...DEFAULT_LIMITS, ...limits } });
}
