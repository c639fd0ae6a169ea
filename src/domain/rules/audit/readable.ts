import { fromStrictUtf8 } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import { Atom, isoTime, type Term, Tuple } from "./term.ts";

function readableMap(map: ReadonlyMap<Term, Term>): unknown {
  const pairs = [...map].map(([key, value]) => [readable(key), readable(value)] as const);
  const isObject =
    pairs.every(([key]) => typeof key === "string") &&
    new Set(pairs.map(([key]) => key)).size === pairs.length;
  return isObject ? Object.fromEntries(pairs) : pairs;
}

/** A decoded term as JSON, for people. It loses the difference between some types; the encoded bytes keep it. */
export function readable(term: Term): unknown {
  if (term instanceof Uint8Array) {
    const text = fromStrictUtf8(term);
    return text !== undefined && !/[^\P{Cc}\t\n\r]/u.test(text) ? text : { hex: toHex(term) };
  }
  if (term instanceof Atom) return term.name;
  if (term instanceof Date) return isoTime(term);
  if (term instanceof Map) return readableMap(term);
  if (term instanceof Tuple) return term.items.map(readable);
  if (Array.isArray(term)) return term.map(readable);
  return typeof term === "bigint" ? term.toString() : term;
}
