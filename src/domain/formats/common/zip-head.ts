import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";

const TAIL_BYTES = 0x10016;
const MOST_DIRECTORY_BYTES = 4 << 20;
/** The `mimetype` entry, where it is first and stored (EN 319 162-1 §A.1). */
const DECLARED =
  /^PK[\s\S]{6}\0\0[\s\S]{16}[\b]\0[\s\S]{2}mimetype(?:[^P]|P(?!K)){0,64}?application\/vnd\.etsi\.asic-([es])\+zip/;
const SIGNATURE_FILE = /^META-INF\/(?:.*signatures.*\.xml|.*signature.*\.p7s|.*timestamp.*\.tst)$/i;
/** OpenDocument and EPUB keep signatures of their own there. */
const OTHER_PACKAGE = /^(?:META-INF\/(?:document|macro)signatures\.xml|.*\.opf)$/;

/** The names in a ZIP's directory, taken on trust. A ZIP inside it has its own, which do not count. */
function* entryNames(document: ByteSource): Generator<string> {
  const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const tail = document.read(Math.max(document.size - TAIL_BYTES, 0), document.size);
  const end = fromLatin1(tail).lastIndexOf("PK\x05\x06", tail.length - 22);
  if (end < 0 || tail.length < 22) return;
  const isZip64 = end >= 76 && viewOf(tail).getUint32(end - 20) === 0x504b0607;
  const start = isZip64
    ? Number(viewOf(tail).getBigUint64(end - 28, true))
    : viewOf(tail).getUint32(end + 16, true);
  const directory = document.read(start, start + MOST_DIRECTORY_BYTES);
  const view = viewOf(directory);
  for (let at = 0; at + 46 <= directory.length && view.getUint32(at) === 0x504b0102; ) {
    const lengthAt = (field: number) => view.getUint16(at + field, true);
    yield fromLatin1(directory.subarray(at + 46, at + 46 + Math.min(lengthAt(28), 256)));
    at += 46 + lengthAt(28) + lengthAt(30) + lengthAt(32);
  }
}

/** Tells an ASiC container from any other file, ZIPs included. Only reading it gives its kind for certain. */
export function apparentAsic(document: ByteSource): "e" | "s" | undefined {
  const head = fromLatin1(document.read(0, 140));
  if (!head.startsWith("PK\x03\x04")) return undefined;
  const declared = DECLARED.exec(head)?.[1];
  if (declared) return declared as "e" | "s";
  const names = [...entryNames(document)];
  const isSigned = names.some((name) => SIGNATURE_FILE.test(name));
  return isSigned && !names.some((name) => OTHER_PACKAGE.test(name)) ? "e" : undefined;
}
