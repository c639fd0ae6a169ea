import { decodeBase64 } from "./option-schemas.ts";

const ESCAPE = /\\(?:u([\da-fA-F]{4})|([/nrt]))/g;
const UNFINISHED_ESCAPE = /\\(?:u[\da-fA-F]{0,3})?$/;
const LONGEST_ESCAPE = 6;

/** PHP writes `/` as `\/`, .NET writes `+` as `\u002B`, and MIME's line ends come as `\n`. */
const unescaped = (_: string, hex: string | undefined, letter: string | undefined) =>
  hex ? String.fromCharCode(Number.parseInt(hex, 16)) : letter === "/" ? "/" : " ";

/** Decodes the base64 inside a JSON string, piece by piece. Each method gives undefined if it is not base64. */
export class Base64Stream {
  #escape = "";
  /** The start of a group of four. */
  #letters = "";
  #isPadded = false;

  add(piece: Buffer): Uint8Array | undefined {
    let text = this.#escape + piece.toString("latin1");
    this.#escape = UNFINISHED_ESCAPE.exec(text.slice(-LONGEST_ESCAPE))?.[0] ?? "";
    text = text.slice(0, text.length - this.#escape.length);
    if (text.includes("\\")) text = text.replace(ESCAPE, unescaped);
    text = this.#letters + text.replace(/[ \t\r\n]+/g, "");
    const whole = text.length - (text.length % 4);
    this.#letters = text.slice(whole);
    return this.#decode(text.slice(0, whole));
  }

  end(): Uint8Array | undefined {
    return this.#decode(this.#letters + this.#escape);
  }

  #decode(text: string): Uint8Array | undefined {
    if (this.#isPadded && /[^=]/.test(text)) return undefined;
    this.#isPadded ||= text.endsWith("=");
    return decodeBase64(text);
  }
}
