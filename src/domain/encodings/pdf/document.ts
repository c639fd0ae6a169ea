import { type ByteSource, memorySource } from "../../basics/bytes/source.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { type Cipher, decryptStrings } from "./cipher.ts";
import { decodeFilters } from "./filters.ts";
import {
  isIndex,
  malformed,
  type PdfDict,
  PdfRef,
  PdfStream,
  PdfString,
  type PdfValue,
  PdfWholeReal,
} from "./objects.ts";
import { Parser, streamEnd } from "./parser.ts";
import { decodeText } from "./text.ts";
import type { Xref } from "./xref.ts";

interface Loaded {
  readonly num: number;
  readonly value: PdfValue;
  /** The offset up to which the file, or its object stream, was read for it. */
  readonly end: number;
  readonly ambiguous: boolean;
}

interface Container {
  readonly data: ByteSource;
  /** Object number to offset in `data`. */
  readonly members: ReadonlyMap<number, number>;
  /** The members by index, as many viewers find them. Empty if they do not follow each other from /First. */
  readonly order: readonly number[];
  readonly loaded: Map<number, Loaded>;
}

/** What the revisions of one file share. Both caches are keyed by file offset. */
export class PdfFile {
  readonly objects = new Map<number, Loaded>();
  readonly containers = new Map<number, Container>();
  containerBytes = 0;
  /** All that was decoded, counting again what had left the cache. */
  decodedBytes = 0;
  cipher: Cipher | undefined;
  readonly limits: Limits;

  constructor(limits: Limits) {
    this.limits = limits;
  }
}

const CACHED_OBJECTS = 50_000;
const CACHED_CONTAINER_BYTES = 32 << 20;
const STREAMS_AT_LIMIT = 8;
const LONGEST_DETOUR = 32;
const ABSENT: Loaded = { num: 0, value: null, end: 0, ambiguous: false };
type Maybe = PdfValue | undefined;

/** One revision of a PDF, read lazily. What it returns is shared: copy before changing. */
export class PdfDocument {
  readonly file: PdfFile;
  /** The file up to the end of this revision. */
  readonly source: ByteSource;
  readonly base: number;
  readonly xref: Xref;
  #depth = 0;

  constructor(file: PdfFile, source: ByteSource, base: number, xref: Xref) {
    this.file = file;
    this.source = source;
    this.base = base;
    this.xref = xref;
  }

  get catalog(): PdfDict {
    const catalog = this.dict(this.xref.trailer.get("Root"));
    if (!catalog?.has("Pages")) throw malformed("catalog_missing", "it has no catalog");
    return catalog;
  }

  /** Generations are not compared: writers get them wrong, and most viewers do not look. */
  object(num: number): PdfValue {
    return this.#load(num).value;
  }

  /** Whether viewers may read the object in different ways. */
  isAmbiguous(num: number): boolean {
    const { value, end, ambiguous } = this.#load(num);
    const entry = this.xref.entry(num);
    if (ambiguous || entry.type === "free") return ambiguous;
    if (this.xref.isListedTwice?.(num)) return true;
    if (entry.type === "packed") {
      const { order, members } = this.#container(this.object(entry.container) as PdfStream);
      return order[entry.index] !== num || end > (members.get(order[entry.index + 1] ?? -1) ?? end);
    }
    const at = (offset: number) => new Parser(this.source, offset, this.file.limits);
    if (at(entry.offset).header()?.gen !== entry.gen) return true;
    return value instanceof PdfStream && !at(this.streamEnd(value)).accept("endstream");
  }

  /** An object's own text, if something in it had to be mended or passed over. */
  mendedText(num: number): string | undefined {
    const { ambiguous, end } = this.#load(num);
    const parser = ambiguous ? this.peek(num) : undefined;
    return parser?.textUpTo(end);
  }

  /** A reference with the generation under which the object is really stored. */
  refTo(num: number): PdfRef {
    const entry = this.xref.entry(num);
    return new PdfRef(num, entry.type === "plain" ? entry.gen : 0);
  }

  /** The file offset of an object, or of the stream that holds it; -1 if there is none. */
  offsetOf(num: number): number {
    const own = this.xref.entry(num);
    const entry = own.type === "packed" ? this.xref.entry(own.container) : own;
    return entry.type === "plain" ? entry.offset : -1;
  }

  resolve(value: Maybe): PdfValue {
    let current = value ?? null;
    for (let hops = 0; current instanceof PdfRef; hops++) {
      current = hops < LONGEST_DETOUR ? this.object(current.num) : null;
    }
    return current instanceof PdfWholeReal ? current.value : current;
  }

  dict(value: Maybe): PdfDict | undefined {
    const found = this.resolve(value);
    return found instanceof Map ? found : undefined;
  }

  array(value: Maybe): readonly PdfValue[] {
    const found = this.resolve(value);
    return Array.isArray(found) ? found : [];
  }

  name(value: Maybe): string | undefined {
    const found = this.resolve(value);
    return typeof found === "string" ? found : undefined;
  }

  number(value: Maybe): number | undefined {
    const found = this.resolve(value);
    return typeof found === "number" ? found : undefined;
  }

  bytes(value: Maybe): Uint8Array | undefined {
    const found = this.resolve(value);
    return found instanceof PdfString ? found.bytes : undefined;
  }

  text(value: Maybe): string | undefined {
    const bytes = this.bytes(value);
    return bytes && decodeText(bytes);
  }

  streamEnd(stream: PdfStream): number {
    return streamEnd(this.source, stream.start, this.resolve(stream.dict.get("Length")));
  }

  /** Decrypted, and still filtered. */
  rawData(stream: PdfStream): Uint8Array {
    const end = this.streamEnd(stream);
    enforceLimit(this.file.limits, "pdfStreamBytes", end - stream.start, "A PDF stream");
    const raw = this.source.read(stream.start, end);
    return this.file.cipher?.decrypt(raw, stream.ref, stream.dict) ?? raw;
  }

  data(value: Maybe): Uint8Array | undefined {
    const stream = this.resolve(value);
    if (!(stream instanceof PdfStream)) return undefined;
    const { file } = this;
    const data = decodeFilters(this.rawData(stream), stream.dict, (item) => this.resolve(item), file.limits);
    file.decodedBytes += data.length;
    enforceLimit(
      file.limits,
      "pdfStreamBytes",
      file.decodedBytes / STREAMS_AT_LIMIT,
      "An eighth of all decompressed data",
    );
    return data;
  }

  /** The numbers of the objects in an object stream. */
  membersOf(stream: PdfStream): Iterable<number> {
    return this.#container(stream).members.keys();
  }

  /** A parser at the start of an object, for one that is too long to read whole. It does not decrypt. */
  peek(num: number): Parser | undefined {
    const entry = this.xref.entry(num);
    const { limits } = this.file;
    if (entry.type === "plain") {
      const parser = new Parser(this.source, entry.offset, limits);
      return parser.header()?.num === num ? parser : undefined;
    }
    const stream = entry.type === "packed" ? this.object(entry.container) : null;
    const container = stream instanceof PdfStream ? this.#container(stream) : undefined;
    const offset = container?.members.get(num);
    return container && offset !== undefined ? new Parser(container.data, offset, limits, false) : undefined;
  }

  #load(num: number): Loaded {
    const entry = this.xref.entry(num);
    if (entry.type === "free") return ABSENT;
    if (entry.type === "plain") return this.#plain(num, entry.offset);
    // An object stream's own entries may lead back into it.
    if (this.#depth > LONGEST_DETOUR) throw malformed("object_stream_cycle", "an object contains itself");
    this.#depth++;
    try {
      return this.#packed(num, entry.container);
    } finally {
      this.#depth--;
    }
  }

  #plain(num: number, offset: number): Loaded {
    const { objects, cipher, limits } = this.file;
    const cached = objects.get(offset);
    if (cached?.num === num && cached.end <= this.source.size) return cached;
    const parser = new Parser(this.source, offset, limits);
    const found = parser.indirect();
    if (found?.ref.num !== num)
      throw malformed("xref_offset_wrong", `object ${num} is not where it should be`);
    const encrypt = this.xref.trailer.get("Encrypt");
    const inClear = !cipher || (encrypt instanceof PdfRef && encrypt.num === num);
    const value = inClear ? found.value : decryptStrings(found.value, found.ref, cipher);
    const loaded = { num, value, end: parser.offset, ambiguous: parser.ambiguous };
    if (objects.size >= CACHED_OBJECTS) objects.clear();
    objects.set(offset, loaded);
    return loaded;
  }

  #packed(num: number, containerNum: number): Loaded {
    const stream = this.object(containerNum);
    const container = stream instanceof PdfStream ? this.#container(stream) : undefined;
    const offset = container?.members.get(num);
    if (!container || offset === undefined) {
      throw malformed("xref_offset_wrong", `object ${num} is not in its object stream`);
    }
    let loaded = container.loaded.get(num);
    if (!loaded) {
      const parser = new Parser(container.data, offset, this.file.limits, false);
      loaded = { num, value: parser.value(), end: parser.offset, ambiguous: parser.ambiguous };
      container.loaded.set(num, loaded);
    }
    return loaded;
  }

  /** §7.5.7. */
  #container(stream: PdfStream): Container {
    const { file } = this;
    const cached = file.containers.get(stream.start);
    if (cached) return cached;
    const data = memorySource(this.data(stream) as Uint8Array);
    const count = this.number(stream.dict.get("N"));
    const first = this.number(stream.dict.get("First"));
    if (!isIndex(count) || !isIndex(first))
      throw malformed("object_stream_invalid", "an object stream is corrupt");
    const parser = new Parser(data, 0, file.limits, false);
    const members = new Map<number, number>();
    for (let i = 0; i < count; i++) {
      const [num, offset] = [parser.integer(), parser.integer()];
      if (offset < 0) break;
      if (members.has(num)) throw malformed("object_stream_invalid", `object ${num} is in a stream twice`);
      members.set(num, first + offset);
    }
    if (file.containerBytes > CACHED_CONTAINER_BYTES) {
      file.containers.clear();
      file.containerBytes = 0;
    }
    const isOrderly = [...members.values()].every((at, i, all) =>
      i ? at > (all[i - 1] as number) : at === first,
    );
    const container = { data, members, order: isOrderly ? [...members.keys()] : [], loaded: new Map() };
    file.containers.set(stream.start, container);
    file.containerBytes += data.size;
    return container;
  }
}
