import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { type ByteSource, sliceSource } from "../../basics/bytes/source.ts";
import { hasCode } from "../../basics/errors/error.ts";
import type { Limits } from "../../basics/limits.ts";
import { malformed, type PdfDict, type PdfRef, PdfStream } from "./objects.ts";
import { Parser, streamEnd } from "./parser.ts";
import { findBackward } from "./search.ts";
import type { Xref } from "./xref.ts";
import { FREE, MOST_OBJECTS, type XrefEntry } from "./xref-section.ts";

const WINDOW = 1 << 16;
const OVERLAP = 64;

/** Cross-reference data rebuilt as viewers rebuild it: the last definition of each object counts. */
export class ScannedXref implements Xref {
  readonly trailer: PdfDict = new Map();
  readonly head = undefined;
  size = 1;
  revisions = 0;
  /** Object streams, in file order. Their members can be listed only once the file is decrypted. */
  readonly containers: PdfStream[] = [];
  readonly #entries = new Map<number, { entry: XrefEntry; at: number }>();

  define(num: number, entry: XrefEntry, at: number): void {
    if (num >= MOST_OBJECTS || (this.#entries.get(num)?.at ?? -1) > at) return;
    this.#entries.set(num, { entry, at });
    this.size = Math.max(this.size, num + 1);
  }

  entry(num: number): XrefEntry {
    return this.#entries.get(num)?.entry ?? FREE;
  }

  *numbers(earlier?: Xref): Iterable<number> {
    yield* this.#entries.keys();
    if (earlier) yield* earlier.numbers();
  }

  rewind(): undefined {
    return undefined;
  }
}

/** Finds `N G obj` and `trailer` in raw bytes. Offsets must be asked for in rising order. */
class Landmarks {
  readonly #source: ByteSource;
  readonly #pattern = /(?<!\d)\d{1,9}[\0\s]{1,8}\d{1,5}[\0\s]{0,8}obj|trailer(?=\s{0,8}<<)/g;
  #origin = 0;
  #text = "";

  constructor(source: ByteSource) {
    this.#source = source;
  }

  /** The offset of the first one at or after `from`, or -1. */
  next(from: number): number {
    for (let at = from; at < this.#source.size; at = this.#origin + WINDOW) {
      if (this.#text === "" || at >= this.#origin + WINDOW) {
        this.#origin = at - Math.min(at, 1);
        this.#text = fromLatin1(this.#source.read(this.#origin, this.#origin + WINDOW + OVERLAP));
      }
      this.#pattern.lastIndex = at - this.#origin;
      const match = this.#pattern.exec(this.#text);
      if (match && match.index < WINDOW) return this.#origin + match.index;
    }
    return -1;
  }
}

/** An object that does not end costs a read to the end of the file, so only so many are borne. */
const MOST_FAILURES = 32;

export function scanXref(source: ByteSource, limits: Limits): ScannedXref {
  const xref = new ScannedXref();
  const landmarks = new Landmarks(source);
  const streams = sliceSource(source, 0, findBackward(source, "endstream", 0, source.size) + 9);
  let catalog: PdfRef | undefined;
  let failures = 0;
  const adopt = (trailer: unknown) => {
    xref.revisions++;
    for (const key of ["Root", "Encrypt", "ID", "Info"]) {
      if (trailer instanceof Map && trailer.has(key)) xref.trailer.set(key, trailer.get(key));
    }
  };
  const visit = (at: number): number => {
    const parser = new Parser(source, at, limits);
    if (parser.accept("trailer")) {
      adopt(parser.value());
      return parser.offset;
    }
    const { ref, value } = parser.indirect() ?? {};
    if (!ref) return at + 1;
    const end = value instanceof PdfStream ? streamEnd(streams, value.start, value.dict.get("Length")) : 0;
    xref.define(ref.num, { type: "plain", offset: at, gen: ref.gen }, at);
    if (value instanceof Map && value.get("Type") === "Catalog") catalog = ref;
    if (value instanceof PdfStream && value.dict.get("Type") === "XRef") adopt(value.dict);
    if (value instanceof PdfStream && value.dict.get("Type") === "ObjStm") xref.containers.push(value);
    return Math.max(end, parser.offset);
  };
  for (let at = landmarks.next(0); at >= 0; ) {
    try {
      at = landmarks.next(visit(at));
    } catch (error) {
      if (!hasCode(error, "malformed_pdf") || ++failures > MOST_FAILURES) throw error;
      at = landmarks.next(at + 1);
    }
  }
  if (!xref.trailer.has("Root") && catalog) xref.trailer.set("Root", catalog);
  if (!xref.trailer.has("Root"))
    throw malformed("catalog_missing", "it has no catalog, and may be cut short");
  return xref;
}
