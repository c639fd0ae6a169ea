import { END } from "../../../../encodings/pdf/lexer.ts";
import { Parser } from "../../../../encodings/pdf/parser.ts";

/** ISO 32000-1 Annex C.2. Viewers cut longer tokens short, each at its own place. */
const LONGEST_NAME = 127;
const LONGEST_NUMBER = 32;
/** No writer's sloppiness goes this far, and the viewers' buffers end soon after. */
const LONGEST_READABLE_NUMBER = 64;

const isPlainSpace = (code: number) => code === 32 || code === 10 || code === 13 || code === 9;

/** Also notes what the standard permits, but no writer needs and some viewer may get wrong. */
export class StrictParser extends Parser {
  irregular = false;

  override skip(): number {
    while (isPlainSpace(this.peek())) this.at++;
    const from = this.at;
    const code = super.skip();
    if (this.at !== from) this.irregular = true;
    return code;
  }

  override integer(): number {
    if (this.skip() === END) return -1;
    const from = this.at;
    const value = super.integer();
    this.#noteNumber(this.at - from);
    return value;
  }

  override word(): string {
    const isName = this.peek(-1) === 0x2f;
    const word = super.word();
    if (!isName) this.#noteNumber(word.length);
    else if (word.length > LONGEST_NAME) this.irregular = true;
    return word;
  }

  #noteNumber(length: number): void {
    if (length > LONGEST_NUMBER) this.irregular = true;
    if (length > LONGEST_READABLE_NUMBER) this.ambiguous = true;
  }
}
