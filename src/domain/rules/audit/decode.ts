import { compareBytes, fromLatin1, fromStrictUtf8 } from "../../basics/bytes/bytes.ts";
import { toBigInt } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { DEFAULT_LIMITS, enforceLimit, type Limits } from "../../basics/limits.ts";
import { Atom, isoTime, type Term, TermTag, Tuple } from "./term.ts";

const notCanonical = (problem: string) =>
  new SealwrightError(
    "invalid_payload",
    `These bytes are not a canonical term: ${problem}. Obtain them again.`,
  );

interface Decoded {
  readonly term: Term;
  readonly raw: Uint8Array;
}

function decodeInteger(sign: number | undefined, magnitude: Uint8Array): Term {
  const isZero = magnitude[0] === 0;
  if (
    magnitude.length === 0 ||
    (isZero && magnitude.length > 1) ||
    !(sign === 0 || (sign === 1 && !isZero))
  ) {
    throw notCanonical("an integer is not in its shortest form");
  }
  const value = sign === 1 ? -toBigInt(magnitude) : toBigInt(magnitude);
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function decodeDate(body: Uint8Array): Date {
  const text = fromLatin1(body.subarray(0, 32));
  const date = new Date(text);
  if (!/^\d{4}-/.test(text) || Number.isNaN(date.getTime()) || isoTime(date) !== text)
    throw notCanonical("a time is misspelt");
  return date;
}

function decodeMap(items: readonly Decoded[]): Term {
  const map = new Map<Term, Term>();
  for (let at = 0; at < items.length; at += 2) {
    const [previous, key, value] = [items[at - 2], items[at] as Decoded, items[at + 1]];
    if (!value || (previous && compareBytes(previous.raw, key.raw) >= 0))
      throw notCanonical("a map's keys are out of order");
    map.set(key.term, value.term);
  }
  return map;
}

function decodeAll(bytes: Uint8Array, depth: number, limits: Limits): Decoded[] {
  enforceLimit(limits, "nestingDepth", depth, "The nesting of an audit term");
  const items: Decoded[] = [];
  for (let at = 0; at < bytes.length; ) {
    const item = decodeFirst(bytes.subarray(at), depth, limits);
    items.push(item);
    at += item.raw.length;
  }
  return items;
}

function decodeFirst(bytes: Uint8Array, depth: number, limits: Limits): Decoded {
  const tag = bytes[0] as number;
  if (tag <= TermTag.false)
    return { term: tag === TermTag.nil ? null : tag === TermTag.true, raw: bytes.subarray(0, 1) };
  const start = tag === TermTag.integer ? 6 : 5;
  const end = start + bytes.subarray(start - 4, start).reduce((length, byte) => length * 256 + byte, 0);
  if (end > bytes.length) throw notCanonical("they end early");
  const [raw, body] = [bytes.subarray(0, end), bytes.subarray(start, end)];
  if (tag === TermTag.integer) return { term: decodeInteger(bytes[1], body), raw };
  if (tag === TermTag.binary) return { term: body, raw };
  if (tag === TermTag.dateTime) return { term: decodeDate(body), raw };
  const name = tag === TermTag.atom ? fromStrictUtf8(body) : undefined;
  if (name !== undefined) return { term: new Atom(name), raw };
  if (tag === TermTag.atom || tag > TermTag.dateTime) throw notCanonical("a tag or an atom is invalid");
  const items = decodeAll(body, depth + 1, limits);
  if (tag === TermTag.map) return { term: decodeMap(items), raw };
  const terms = items.map(({ term }) => term);
  return { term: tag === TermTag.list ? terms : new Tuple(terms), raw };
}

/**
 * The reverse of {@link encodeCanonical}, which takes only what that would write. Binaries come back as
 * bytes, maps as `Map`, and integers as `bigint` only where a number would lose them.
 *
 * @example
 * decodeCanonical(encodeCanonical([1, null])); // [1, null]
 */
export function decodeCanonical(bytes: Uint8Array, { limits }: { limits?: Partial<Limits> } = {}): Term {
  const [only, extra] = decodeAll(new Uint8Array(bytes), 0, { ...DEFAULT_LIMITS, ...limits });
  if (!only || extra) throw notCanonical("they do not hold exactly one value");
  return only.term;
}
