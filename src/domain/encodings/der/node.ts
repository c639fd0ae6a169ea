import { concat } from "../../basics/bytes/bytes.ts";
import { DEFAULT_LIMITS, type Limits, limitExceeded } from "../../basics/limits.ts";
import { keepShapes } from "../../basics/shapes.ts";
import { INDEFINITE, malformed, readHeader } from "./header.ts";
import { CONSTRUCTED, Tag } from "./tags.ts";

/**
 * One BER element, as a view on the original bytes. Children are framed only when asked for, so that
 * signatures are checked over what was sent and never over a re-encoding.
 */
export class DerNode {
  readonly tag: number;
  readonly start: number;
  readonly contentStart: number;
  readonly contentEnd: number;
  readonly end: number;
  readonly #bytes: Uint8Array;
  readonly #limits: Limits;
  readonly #depth: number;

  constructor(bytes: Uint8Array, start: number, limit: number, limits: Limits, depth: number) {
    if (depth > limits.asn1Depth) throw limitExceeded(limits, "asn1Depth", "The nesting of ASN.1 data");
    const { tag, contentStart, length } = readHeader(bytes, start, limit);
    this.#bytes = bytes;
    this.#limits = limits;
    this.#depth = depth;
    this.tag = tag;
    this.start = start;
    this.contentStart = contentStart;
    this.contentEnd = length === INDEFINITE ? this.#findEndOfContents(limit) : contentStart + length;
    this.end = length === INDEFINITE ? this.contentEnd + 2 : this.contentEnd;
    if (this.end > limit) throw malformed("a value runs past its container");
  }

  #childAt(at: number, limit: number): DerNode {
    return new DerNode(this.#bytes, at, limit, this.#limits, this.#depth + 1);
  }

  #findEndOfContents(limit: number): number {
    let at = this.contentStart;
    while (this.#bytes[at] !== 0 || this.#bytes[at + 1] !== 0) at = this.#childAt(at, limit).end;
    return at;
  }

  /** Tag, length and content. */
  get raw(): Uint8Array {
    return this.#bytes.subarray(this.start, this.end);
  }

  get content(): Uint8Array {
    return this.#bytes.subarray(this.contentStart, this.contentEnd);
  }

  expect(tag: number): this {
    if (this.tag === tag) return this;
    throw malformed(`tag 0x${this.tag.toString(16)} stands where 0x${tag.toString(16)} belongs`);
  }

  children(): DerNode[] {
    if (!(this.tag & CONSTRUCTED)) throw malformed("a primitive value stands where a list belongs");
    const children: DerNode[] = [];
    for (let at = this.contentStart; at < this.contentEnd; ) {
      const child = this.#childAt(at, this.contentEnd);
      children.push(child);
      at = child.end;
    }
    return children;
  }

  fields(): Fields {
    return new Fields(this.children());
  }

  /** The element inside an EXPLICIT tag, or the first of a list. */
  inner(): DerNode {
    return this.fields().next();
  }

  /** The value of an OCTET STRING, which BER may send in pieces (X.690 §8.7.3). */
  octets(): Uint8Array {
    if (this.tag < 0x80 && (this.tag & ~CONSTRUCTED) !== Tag.octetString) this.expect(Tag.octetString);
    return this.tag & CONSTRUCTED ? concat(this.children().map((piece) => piece.octets())) : this.content;
  }

  /** The element encoded inside an OCTET STRING. */
  unwrap(): DerNode {
    return parseDer(this.octets(), this.#limits);
  }
}

/** Walks the fields of a SEQUENCE in order. */
export class Fields {
  readonly #nodes: readonly DerNode[];
  #index = 0;

  constructor(nodes: readonly DerNode[]) {
    this.#nodes = nodes;
  }

  /** The next field, if there is one and it has one of these tags (or any, when none is given). */
  optional(...tags: number[]): DerNode | undefined {
    const node = this.#nodes[this.#index];
    if (!node || (tags.length > 0 && !tags.includes(node.tag))) return undefined;
    this.#index++;
    return node;
  }

  next(tag?: number): DerNode {
    const node = this.optional();
    if (!node) throw malformed("a field is missing");
    return tag === undefined ? node : node.expect(tag);
  }

  rest(): DerNode[] {
    const rest = this.#nodes.slice(this.#index);
    this.#index = this.#nodes.length;
    return rest;
  }

  end(): void {
    if (this.#index < this.#nodes.length) throw malformed("there is a field too many");
  }
}

/** Frames the first element. Bytes after it, such as a PDF placeholder's padding, are left alone. */
export function parseDer(bytes: Uint8Array, limits: Limits = DEFAULT_LIMITS): DerNode {
  return new DerNode(bytes, 0, bytes.length, limits, 1);
}

keepShapes(parseDer(Uint8Array.of(Tag.sequence, 0)), new Fields([]));
