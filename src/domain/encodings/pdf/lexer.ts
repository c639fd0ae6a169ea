import { fromLatin1, latin1 } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { malformed } from "./objects.ts";

const SPACE = 1;
const DELIMITER = 2;
const CLASSES = new Uint8Array(256);
for (const code of [0, 9, 10, 12, 13, 32]) CLASSES[code] = SPACE;
for (const code of latin1("()<>[]{}/%")) CLASSES[code] = DELIMITER;

const HEX_VALUES = new Int8Array(256).fill(-1);
for (const digit of "0123456789abcdefABCDEF") HEX_VALUES[digit.charCodeAt(0)] = Number.parseInt(digit, 16);

const ESCAPES: Readonly<Record<number, number>> = { 110: 10, 114: 13, 116: 9, 98: 8, 102: 12 };
const UNPLAIN_NAME = /[#\x80\xff]/;
/** Poppler ends a name at #00, PDFium takes 0x80 and 0xFF for white space, and each mends a bad escape its own way. */
const DISPUTED_NAME = /#00|#(?![0-9a-f]{2})|[\x80\xff]/i;
const FIRST_WINDOW = 2048;
const LONGEST_WORD = 1 << 16;
export const END = -1;

export const isSpace = (code: number): boolean => code >= 0 && CLASSES[code] === SPACE;
export const isRegular = (code: number): boolean => code >= 0 && CLASSES[code] === 0;
export const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;

/** The tokens of ISO 32000-2 §7.2, through a window on the source that grows only when it must. */
export class Lexer {
  /** Set once something was read that viewers disagree on: a key with two values, or syntax to be mended. */
  ambiguous = false;
  protected readonly limits: Limits;
  protected at = 0;
  readonly #source: ByteSource;
  #origin: number;
  #window: Uint8Array;

  constructor(source: ByteSource, offset: number, limits: Limits) {
    this.limits = limits;
    this.#source = source;
    this.#origin = offset;
    this.#window = source.read(offset, offset + FIRST_WINDOW);
  }

  get offset(): number {
    return this.#origin + this.at;
  }

  seek(offset: number): void {
    this.at = offset - this.#origin;
    if (this.at >= 0 && this.at < this.#window.length) return;
    this.#origin = offset;
    this.at = 0;
    this.#window = this.#source.read(offset, offset + FIRST_WINDOW);
  }

  peek(ahead = 0): number {
    const at = this.at + ahead;
    return at < this.#window.length ? (this.#window[at] as number) : this.#grow(at);
  }

  #grow(at: number): number {
    if (this.#origin + at >= this.#source.size) return END;
    enforceLimit(this.limits, "pdfStreamBytes", at, "One PDF object");
    this.#window = this.#source.read(this.#origin, this.#origin + at * 4 + FIRST_WINDOW);
    return this.#window[at] ?? END;
  }

  textUpTo(end: number): string {
    return fromLatin1(this.#source.read(this.offset, end));
  }

  /** Skips white space and comments, and returns the byte that follows. */
  skip(): number {
    for (let code = this.peek(); ; code = this.peek()) {
      if (code === 0x25) {
        for (; code !== END && code !== 10 && code !== 13; code = this.peek()) this.at++;
      } else if (isSpace(code)) this.at++;
      else return code;
    }
  }

  /** Consumes the keyword if it comes next. */
  accept(keyword: string): boolean {
    this.skip();
    for (let i = 0; i < keyword.length; i++) if (this.peek(i) !== keyword.charCodeAt(i)) return false;
    this.at += keyword.length;
    return true;
  }

  /** An unsigned integer, or -1 if none comes next. */
  integer(): number {
    let code = this.skip();
    if (!isDigit(code)) return -1;
    let value = 0;
    for (; isDigit(code); code = this.peek()) {
      value = value * 10 + code - 0x30;
      this.at++;
    }
    return value <= Number.MAX_SAFE_INTEGER ? value : -1;
  }

  /** A run of regular characters. */
  word(): string {
    let text = "";
    for (let code = this.peek(); isRegular(code); code = this.peek()) {
      if (text.length > LONGEST_WORD) throw malformed("token_too_long", "a name or number does not end");
      text += String.fromCharCode(code);
      this.at++;
    }
    return text;
  }

  protected name(): string {
    this.at++;
    const text = this.word();
    if (!UNPLAIN_NAME.test(text)) return text;
    if (DISPUTED_NAME.test(text)) this.ambiguous = true;
    return text.replace(/#([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  }

  protected hexString(): Uint8Array {
    const from = ++this.at;
    let to = this.#window.indexOf(0x3e, from);
    while (to < 0) {
      if (this.#grow(this.#window.length) === END)
        throw malformed("string_unclosed", "a string does not end");
      to = this.#window.indexOf(0x3e, from);
    }
    const window = this.#window;
    const bytes = new Uint8Array((to - from + 1) >> 1);
    let digits = 0;
    // A signature is thousands of digits with nothing between them, so those go in pairs.
    for (let i = from; i + 1 < to; i += 2, digits += 2) {
      const byte =
        ((HEX_VALUES[window[i] as number] as number) << 4) | (HEX_VALUES[window[i + 1] as number] as number);
      if (byte < 0) break;
      bytes[digits >> 1] = byte;
    }
    for (let i = from + digits; i < to; i++) {
      const value = HEX_VALUES[window[i] as number] as number;
      if (value > 0) bytes[digits >> 1] = (bytes[digits >> 1] as number) | (digits & 1 ? value : value << 4);
      if (value >= 0) digits++;
      else if (!isSpace(window[i] as number)) this.ambiguous = true;
    }
    this.at = to + 1;
    const length = (digits + 1) >> 1;
    return length === bytes.length ? bytes : bytes.subarray(0, length);
  }

  /** §7.3.4.2. Line ends are kept as they are, as viewers do: encrypted strings hold them unescaped. */
  protected literalString(): Uint8Array {
    const from = ++this.at;
    for (let depth = 1; depth > 0; this.at++) {
      const code = this.peek();
      if (code === END) throw malformed("string_unclosed", "a string does not end");
      if (code === 0x5c) this.at++;
      else if (code === 0x28) depth++;
      else if (code === 0x29) depth--;
    }
    const raw = this.#window.subarray(from, this.at - 1);
    return raw.includes(0x5c) ? withoutEscapes(raw) : raw;
  }
}

function withoutEscapes(raw: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(raw.length);
  const isOctal = (code = 0) => code >= 0x30 && code <= 0x37;
  let length = 0;
  for (let i = 0; i < raw.length; i++) {
    const escaped = raw[i] === 0x5c;
    const code = raw[escaped ? ++i : i] as number;
    if (!escaped) bytes[length++] = code;
    else if (isOctal(code)) {
      let value = code - 0x30;
      for (let more = 0; more < 2 && isOctal(raw[i + 1]); more++)
        value = value * 8 + (raw[++i] as number) - 0x30;
      bytes[length++] = value;
    } else if (code === 13) i += raw[i + 1] === 10 ? 1 : 0;
    else if (code !== 10) bytes[length++] = ESCAPES[code] ?? code;
  }
  return bytes.subarray(0, length);
}
