import { EMPTY, fromLatin1 } from "../../basics/bytes/bytes.ts";
import { type ByteSource, memorySource } from "../../basics/bytes/source.ts";
import { DEFAULT_LIMITS, enforceLimit, type Limits } from "../../basics/limits.ts";
import { keepShapes } from "../../basics/shapes.ts";
import { END, isDigit, isRegular, Lexer } from "./lexer.ts";
import {
  identical,
  isIndex,
  malformed,
  type PdfDict,
  PdfRef,
  PdfStream,
  PdfString,
  type PdfValue,
  PdfWholeReal,
} from "./objects.ts";
import { findForward } from "./search.ts";

export interface IndirectObject {
  readonly ref: PdfRef;
  readonly value: PdfValue;
}

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)$/;

/** Objects (ISO 32000-2 §7.3), read as forgivingly as viewers read them. */
export class Parser extends Lexer {
  readonly #inFile: boolean;

  constructor(source: ByteSource, offset: number, limits: Limits, inFile = true) {
    super(source, offset, limits);
    this.#inFile = inFile;
  }

  /** `N G obj`, if that comes next. */
  header(): PdfRef | undefined {
    const num = this.integer();
    const gen = this.integer();
    return num >= 0 && gen >= 0 && this.accept("obj") ? new PdfRef(num, gen) : undefined;
  }

  /** Stops after the value, or at the first byte of a stream's data. */
  indirect(): IndirectObject | undefined {
    const ref = this.header();
    if (!ref) return undefined;
    if (this.#atObjectEnd()) return { ref, value: null };
    const value = this.value();
    if (!(value instanceof Map) || !this.accept("stream")) return { ref, value };
    let blanks = 0;
    while (this.peek(blanks) === 32 || this.peek(blanks) === 9) blanks++;
    if (this.peek(blanks) === 13) this.at += blanks + (this.peek(blanks + 1) === 10 ? 2 : 1);
    else if (this.peek(blanks) === 10) this.at += blanks + 1;
    else this.ambiguous = true;
    return { ref, value: new PdfStream(value, ref, this.offset) };
  }

  value(depth = 0): PdfValue {
    const code = this.skip();
    if (isDigit(code)) return this.#numberOrReference();
    if (code === 0x2f) return this.name();
    if (code === 0x5b) return this.#array(depth + 1);
    if (code === 0x3c && this.peek(1) === 0x3c) return this.#dictionary(depth + 1);
    if (code === 0x3c || code === 0x28) {
      const start = this.offset;
      const bytes = code === 0x28 ? this.literalString() : this.hexString();
      return this.#inFile ? new PdfString(bytes, start, this.offset) : new PdfString(bytes);
    }
    if (code === END) throw malformed("object_truncated", "it ends inside an object");
    const word = this.word();
    if (word === "") this.at++;
    if (word === "true" || word === "false") return word === "true";
    if (/^[-+.]/.test(word)) return this.#number(word);
    if (word !== "null") this.ambiguous = true;
    return null;
  }

  #number(word: string): number | PdfWholeReal {
    if (!NUMBER.test(word)) this.ambiguous = true;
    const value = toNumber(word);
    return Number.isInteger(value) && word.includes(".") ? new PdfWholeReal(value) : value;
  }

  /** The first item of the array under `key` in the dictionary that comes next. The rest stays unread. */
  firstUnder(key: string): PdfValue | undefined {
    if (!this.accept("<<")) return undefined;
    while (this.skip() === 0x2f) {
      if (this.name() === key) return this.accept("[") ? this.value() : undefined;
      this.value();
    }
    return undefined;
  }

  #numberOrReference(): number | PdfWholeReal | PdfRef {
    const start = this.at;
    const num = this.integer();
    if (num < 0 || isRegular(this.peek())) {
      this.at = start;
      return this.#number(this.word());
    }
    const after = this.at;
    const gen = this.integer();
    if (gen >= 0 && this.skip() === 0x52) {
      if (isDigit(this.peek(-1)) || isRegular(this.peek(1))) this.ambiguous = true;
      this.at++;
      return new PdfRef(num, gen);
    }
    this.at = after;
    return num;
  }

  #atObjectEnd(): boolean {
    if (this.skip() !== 0x65 || !this.accept("endobj")) return false;
    this.at -= "endobj".length;
    this.ambiguous = true;
    return true;
  }

  #array(depth: number): PdfValue[] {
    enforceLimit(this.limits, "nestingDepth", depth, "The nesting of PDF objects");
    const items: PdfValue[] = [];
    for (this.at++; this.skip() !== 0x5d; items.push(this.value(depth))) {
      if (this.#atObjectEnd()) return items;
    }
    this.at++;
    return items;
  }

  #dictionary(depth: number): PdfDict {
    enforceLimit(this.limits, "nestingDepth", depth, "The nesting of PDF objects");
    const entries: PdfDict = new Map();
    this.at += 2;
    for (let code = this.skip(); code !== 0x3e; code = this.skip()) {
      if (code !== 0x2f) {
        this.ambiguous = true;
        if (this.#atObjectEnd()) return entries;
        this.value(depth);
        continue;
      }
      const key = this.name();
      const isMissing = this.skip() === 0x3e;
      const value = isMissing ? null : this.value(depth);
      if (isMissing) this.ambiguous = true;
      if (entries.has(key) && !identical(entries.get(key), value)) this.ambiguous = true;
      entries.set(key, value);
    }
    if (this.peek(1) === 0x3e) this.at++;
    else this.ambiguous = true;
    this.at++;
    return entries;
  }
}

function toNumber(word: string): number {
  const value = Number.parseFloat(word.replace(/^--/, "-"));
  return Number.isFinite(value) ? value : 0;
}

/** Where a stream's data ends: by its /Length if `endstream` stands there, otherwise by searching. */
export function streamEnd(source: ByteSource, start: number, length: PdfValue | undefined): number {
  if (isIndex(length)) {
    const after = fromLatin1(source.read(start + length, start + length + 24));
    if (/^[\0\s]*end(stream|obj)/.test(after)) return start + length;
  }
  let end = findForward(source, "endstream", start);
  if (end < 0) throw malformed("stream_unclosed", "a stream does not end");
  if (end > start && source.read(end - 1, end)[0] === 10) end--;
  if (end > start && source.read(end - 1, end)[0] === 13) end--;
  return end;
}

keepShapes(new Parser(memorySource(EMPTY), 0, DEFAULT_LIMITS));
