// A container's entries, by what they are for (EN 319 162-1 §4.3 and §4.4).

import { type ByteSource, memorySource, readAll } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { absorb, digestOf, type Hasher, type HashName, resumable } from "../../basics/hashes.ts";
import { enforceLimit, limitExceeded } from "../../basics/limits.ts";
import { folded } from "../../encodings/zip/names.ts";
import { isFolder, mostInflatedBytes, readZip, type Zip, type ZipEntry } from "../../encodings/zip/read.ts";
import { newEntry, writeZip } from "../../encodings/zip/write.ts";
import { refuseForeignFormat } from "../common/foreign.ts";
import { percentDecoded } from "../common/payload-names.ts";
import { apparentAsic } from "../common/zip-head.ts";
import { containerType, type Kind } from "./description.ts";

export const FILE_LIST = "META-INF/manifest.xml";
export const MOST_TYPE_BYTES = 256;
const MOST_NAME_LENGTH = 256;
/** Each archive timestamp reads every file again. */
const MOST_PASSES = 16;

/** The first that fits. Any other entry is data, even under META-INF, and so must be signed. */
const ROLES = [
  ["bookkeeping", /^(?:mimetype|META-INF\/manifest\.xml)$/],
  ["xades", /^META-INF\/.*signatures[^/]*\.xml$/i],
  ["cades", /^META-INF\/[^/]*signature[^/]*\.p7s$/i],
  ["timestamp", /^META-INF\/[^/]*timestamp[^/]*\.tst$/i],
  ["record", /^META-INF\/[^/]*evidencerecord[^/]*\.(?:ers|xml)$/i],
  ["manifest", /^META-INF\/ASiC(?:Archive)?Manifest[^/]*\.xml$/i],
] as const;

export type Role = (typeof ROLES)[number][0] | "data";

export const roleOf = (name: string): Role =>
  (name.length <= MOST_NAME_LENGTH && ROLES.find(([, pattern]) => pattern.test(name))?.[0]) || "data";

export const formatOf = ({ name }: ZipEntry): "xades" | "cades" =>
  roleOf(name) === "xades" ? "xades" : "cades";

export const isInMetaFolder = (name: string): boolean => /^META-INF(?:\/|$)/i.test(name);

export class Container {
  readonly kind: Kind;
  readonly context: FormatContext;
  /** Every entry but the folders. */
  readonly files: readonly ZipEntry[];
  readonly #zip: Zip;
  readonly #byName: ReadonlyMap<string, ZipEntry>;
  readonly #views = new Map<ZipEntry, ByteSource>();
  #bytesLeft: number;

  constructor(source: ByteSource, context: FormatContext) {
    if (!apparentAsic(source)) {
      refuseForeignFormat(source, undefined);
      const message = "This is not an ASiC container. Check the file, or leave the format to be found.";
      throw new SealwrightError("malformed_asic", message);
    }
    this.context = context;
    this.#zip = readZip(source, context.limits);
    this.files = this.#zip.entries.filter((entry) => !isFolder(entry));
    this.#byName = new Map(this.files.map((entry) => [entry.name, entry]));
    this.#bytesLeft = MOST_PASSES * mostInflatedBytes(source.size, context.limits);
    const held = this.files.filter(({ name }) => roleOf(name) !== "data");
    const heldBytes = held.reduce((sum, { content }) => sum + content.size, 0);
    enforceLimit(context.limits, "bufferedBytes", heldBytes, "The size of a container's signature files");
    // Reading an entry checks it, and some of these are read for nothing else.
    for (const entry of held) this.#views.set(entry, this.#shared(memorySource(readAll(entry.content))));
    this.kind = this.#kind();
  }

  #kind(): Kind {
    const entry = this.named("mimetype");
    const declared = entry && decodeText(this.contentOf(entry).read(0, MOST_TYPE_BYTES)).trim();
    const kind = (["e", "s"] as const).find((one) => declared === containerType(one));
    const isSimple = this.withRole("data").length === 1 && this.withRole("manifest").length === 0;
    return kind ?? (isSimple && !this.named(FILE_LIST) ? "s" : "e");
  }

  withRole(...roles: Role[]): ZipEntry[] {
    return this.files.filter(({ name }) => roles.includes(roleOf(name)));
  }

  named(name: string): ZipEntry | undefined {
    return this.#byName.get(name);
  }

  /** §A.6. Older Estonian software wrote a leading "/", or "+" for a space. */
  at(uri: string): ZipEntry | undefined {
    const path = uri.replace(/^\//, "");
    const names = [percentDecoded(path), path, percentDecoded(path.replaceAll("+", " "))];
    return names.map((name) => this.named(name)).find(Boolean);
  }

  /** A file for signatures to read. However many do, it is hashed once with each function. */
  contentOf(entry: ZipEntry): ByteSource {
    const view = this.#views.get(entry) ?? this.#shared(entry.content);
    this.#views.set(entry, view);
    return view;
  }

  digestOf(entry: ZipEntry, hash: HashName): Promise<Uint8Array> {
    return digestOf(this.context.hashing, hash, this.contentOf(entry));
  }

  #shared(content: ByteSource): ByteSource {
    const { hashing, limits } = this.context;
    const spend = (end: number) => {
      this.#bytesLeft -= Math.min(end, content.size);
      if (this.#bytesLeft < 0)
        throw limitExceeded(limits, "containerRatio", "The work on the container's files");
      return content;
    };
    const counted: ByteSource = {
      size: content.size,
      read: (start, end) => spend(end).read(start, end),
      chunks: (start, end) => spend(end).chunks(start, end),
    };
    const hashers = new Map<HashName, Hasher>();
    return resumable(counted, async (hash) => {
      const hasher = hashers.get(hash) ?? (await absorb(hashing.hasher(hash), [counted]));
      if (!hasher.copy) return hasher;
      hashers.set(hash, hasher);
      return hasher.copy();
    });
  }

  /** The first name from `nameAt(from)` on that no entry has. */
  freeName(nameAt: (number: number) => string, from = 1): string {
    const taken = new Set(this.files.map(({ name }) => folded(name)));
    let number = from;
    while (taken.has(folded(nameAt(number)))) number++;
    return nameAt(number);
  }

  /** The container with these entries replaced, added or, for undefined, left out. The others keep their bytes. */
  async with(changes: ReadonlyMap<string, ByteSource | Uint8Array | undefined>): Promise<ByteSource> {
    const entries = new Map(this.#zip.entries.map((entry) => [entry.name, entry]));
    for (const [name, content] of changes) {
      if (content) entries.set(name, await newEntry(name, content));
      else entries.delete(name);
    }
    enforceLimit(
      this.context.limits,
      "containerEntries",
      entries.size,
      "The number of entries in the container",
    );
    return writeZip([...entries.values()], this.#zip.comment);
  }
}
