// A JSON body whose documents are decoded and spooled as they arrive, so that a large one is never held.

import { randomUUID } from "node:crypto";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { encodingOf } from "../../../domain/basics/bytes/text.ts";
import { isRecord } from "../../../domain/basics/json.ts";
import type { Spool } from "../../out/files/spool.ts";
import { Base64Stream } from "./base64-stream.ts";
import {
  badField,
  holdSpooled,
  keptForAnswer,
  MAX_JSON_VALUES,
  newSpool,
  notJson,
  parseBody,
  receive,
  refuseCompression,
} from "./body.ts";
import type { Exchange } from "./exchange.ts";

/** The members that hold a file, beside those of `files`. */
export const FILE_MEMBERS = ["document", "payload", "referrer"];
/** Up to this size a body is simply parsed, unless it has `files`. */
const HELD_BYTES = 1 << 20;
const LONGEST_NAME = 80;
/** Base64 may have these, but a JSON string must escape them. */
const BREAKS = ["\n", "\r", "\t"];

const [QUOTE, BACKSLASH, COLON, COMMA, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] =
  Buffer.from('"\\:,{}[]');

/** Follows JSON just far enough to see where a file's string begins. `JSON.parse` is what judges the text. */
class Scanner {
  /** For each open object, the member whose value is being read. */
  readonly #path: (string | undefined)[] = [];
  #depth = 0;
  #name = "";
  #isInString = false;
  #isEscaped = false;

  get #file(): string | undefined {
    const [outer = "", inner] = this.#path;
    if (this.#depth === 1) return FILE_MEMBERS.includes(outer) ? outer : undefined;
    if (this.#depth !== 2 || outer !== "files" || inner === undefined) return undefined;
    return `files.${Buffer.from(inner, "latin1")}`;
  }

  /** The next file in a chunk, and where its quote is. The caller reads that string, and goes on after it. */
  nextFile(chunk: Buffer): { readonly field: string; readonly at: number } | undefined {
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      const field = byte === QUOTE && !this.#isInString && this.#file;
      if (field) return { field, at };
      if (this.#isInString) this.#inString(byte);
      else this.#outside(byte);
    }
    return undefined;
  }

  #inString(byte: number): void {
    this.#isInString = this.#isEscaped || byte !== QUOTE;
    this.#isEscaped = !this.#isEscaped && byte === BACKSLASH;
    if (this.#isInString && this.#name.length < LONGEST_NAME) this.#name += String.fromCharCode(byte);
  }

  #outside(byte: number): void {
    if (byte === QUOTE) [this.#isInString, this.#name] = [true, ""];
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) this.#depth--;
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) this.#enter(++this.#depth, undefined);
    else if (byte === COLON || byte === COMMA)
      this.#enter(this.#depth, byte === COLON ? this.#name : undefined);
  }

  #enter(depth: number, member: string | undefined): void {
    if (depth === 1 || depth === 2) this.#path[depth - 1] = member;
  }
}

interface OpenFile {
  readonly field: string;
  readonly decoder: Base64Stream;
  readonly spool: Spool;
}

/** Splits a body into its files, and a small JSON text in which a stand-in has the place of each. */
class Splitter {
  readonly #exchange: Exchange;
  readonly #scanner = new Scanner();
  readonly #text: Buffer[] = [];
  readonly #files = new Map<unknown, ByteSource>();
  #open: OpenFile | undefined;
  /** How many were under `files`. */
  #named = 0;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  async add(chunk: Buffer): Promise<void> {
    for (let rest = chunk; rest.length > 0; )
      rest = this.#open ? await this.#inFile(rest, this.#open) : this.#inText(rest);
  }

  #inText(chunk: Buffer): Buffer {
    // Past that many, the body will be refused.
    const file = this.#files.size > MAX_JSON_VALUES ? undefined : this.#scanner.nextFile(chunk);
    const end = file?.at ?? chunk.length;
    this.#exchange.ticket.hold(end);
    this.#text.push(Buffer.from(chunk.subarray(0, end)));
    this.#open = file && { field: file.field, decoder: new Base64Stream(), spool: newSpool(this.#exchange) };
    return chunk.subarray(end + 1);
  }

  /** Base64 has no quote, so the first one ends it. If that was escaped, its backslash is refused. */
  async #inFile(chunk: Buffer, open: OpenFile): Promise<Buffer> {
    const quote = chunk.indexOf('"');
    const end = quote < 0 ? chunk.length : quote;
    const piece = chunk.subarray(0, end);
    if (BREAKS.some((character) => piece.includes(character))) throw notJson();
    await this.#spool(open, open.decoder.add(piece));
    if (quote >= 0) {
      await this.#spool(open, open.decoder.end());
      const standIn = randomUUID();
      this.#files.set(standIn, keptForAnswer(this.#exchange, open.spool.finish()));
      this.#text.push(Buffer.from(`"${standIn}"`));
      if (open.field.startsWith("files.")) this.#named++;
      this.#open = undefined;
    }
    return chunk.subarray(end + 1);
  }

  #spool({ field, spool }: OpenFile, bytes: Uint8Array | undefined): Promise<void> | undefined {
    if (!bytes) throw badField(field, "must be base64");
    holdSpooled(this.#exchange, bytes.length, spool);
    return spool.add(bytes);
  }

  finish(): Record<string, unknown> {
    const withFiles = (members: Record<string, unknown>) =>
      Object.fromEntries(
        Object.entries(members).map(([name, value]) => [name, this.#files.get(value) ?? value]),
      );
    // An unfinished string makes the text invalid, as it was.
    const body = parseBody(
      this.#exchange,
      Buffer.concat([...this.#text, Buffer.from(this.#open ? '"' : "")]),
    );
    // JSON.parse keeps only the last member of a name, which would leave a file out of the container.
    if (this.#named > Object.keys(body.files ?? {}).length) throw badField("files", "has a name twice");
    return { ...withFiles(body), ...(isRecord(body.files) && { files: withFiles(body.files) }) };
  }

  discard(): void {
    this.#open?.spool.discard();
  }
}

/** A JSON object. In a large one, each file is a source in place of its base64. */
export async function readJsonWithFiles(exchange: Exchange): Promise<Record<string, unknown>> {
  refuseCompression(exchange);
  const held: Buffer[] = [];
  let size = 0;
  let splitter: Splitter | undefined;
  try {
    await receive(exchange, (chunk) => {
      if (splitter) return splitter.add(chunk);
      exchange.ticket.hold(chunk.length);
      held.push(chunk);
      size += chunk.length;
      if (size <= HELD_BYTES || encodingOf(Buffer.concat(held.slice(0, 2), 2)) !== "utf-8") return undefined;
      splitter = new Splitter(exchange);
      return splitter.add(Buffer.concat(held.splice(0)));
    });
    if (splitter) return splitter.finish();
    const whole = Buffer.concat(held.splice(0));
    if (!whole.includes('"files"')) return parseBody(exchange, whole);
    splitter = new Splitter(exchange);
    await splitter.add(whole);
    return splitter.finish();
  } finally {
    splitter?.discard();
  }
}
