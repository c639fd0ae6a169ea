import { isRecord } from "../../basics/json.ts";
import { Refusal } from "./protocol.ts";

/** A value in a request, with the path that an error names. No error quotes a value: it may be a secret. */
export class Field {
  readonly value: unknown;
  readonly #path: string;

  constructor(value: unknown, path = "") {
    this.value = value;
    this.#path = path;
  }

  /** Backends in many languages write null for what they leave out. */
  get given(): this | undefined {
    return this.value === undefined || this.value === null ? undefined : this;
  }

  wrong(problem: string): Refusal {
    if (!this.given && this.#path) return new Refusal("BAD_REQUEST", `Missing required field: ${this.#path}`);
    return new Refusal("BAD_REQUEST", `${this.#path || "The request"} ${problem}.`);
  }

  record(): Record<string, unknown> {
    if (isRecord(this.value)) return this.value;
    throw this.wrong("must be a JSON object");
  }

  at(key: string): Field {
    return new Field(this.record()[key], this.#path ? `${this.#path}.${key}` : key);
  }

  #members(): unknown[] {
    if (Array.isArray(this.value) && this.value.length > 0) return this.value;
    throw this.wrong("must be a list, and not empty");
  }

  /** Of a list, without the cost of reading it. */
  get length(): number {
    return this.#members().length;
  }

  list(): Field[] {
    return this.#members().map((value, index) => new Field(value, `${this.#path}[${index}]`));
  }

  /** Half of a surrogate pair has no UTF-8 form, so something else would be signed in its place. */
  text(): string {
    if (typeof this.value === "string" && !/\p{Cs}/u.test(this.value)) return this.value;
    throw this.wrong("must be a string of whole Unicode characters");
  }

  filled(): string {
    if (this.text().trim() === "") throw this.wrong("must not be empty");
    return this.text();
  }

  /** An identifier: one line of bounded length. */
  name(maxLength: number): string {
    const text = this.text();
    if (text && [...text.slice(0, 2 * maxLength + 1)].length <= maxLength && !/\p{Cc}/u.test(text))
      return text;
    throw this.wrong(`must be 1 to ${maxLength} printable characters`);
  }

  oneOf<T extends string>(choices: readonly T[]): T {
    const choice = choices.find((one) => one === this.value);
    if (choice) return choice;
    throw this.wrong(`must be ${choices.map((one) => `"${one}"`).join(" or ")}`);
  }

  forbid(when: string): void {
    if (this.given) throw this.wrong(`must be left out ${when}`);
  }
}
