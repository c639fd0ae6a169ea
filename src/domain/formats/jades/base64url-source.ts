import { utf8 } from "../../basics/bytes/bytes.ts";
import { toBase64Url } from "../../basics/bytes/encodings.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";

const CHUNK_CHARACTERS = 256 << 10;

/** The base64url text of a source, made as it is read. */
export function base64UrlSource(source: ByteSource): ByteSource {
  const size = Math.ceil((source.size * 4) / 3);
  function read(start: number, end: number): Uint8Array {
    const [from, to] = [Math.max(start, 0), Math.min(end, size)];
    const first = Math.floor(from / 4);
    const text = utf8(toBase64Url(source.read(first * 3, Math.ceil(to / 4) * 3)));
    return text.subarray(from - first * 4, Math.max(to - first * 4, 0));
  }
  return {
    size,
    read,
    *chunks(start, end) {
      for (let at = Math.max(start, 0); at < Math.min(end, size); at += CHUNK_CHARACTERS)
        yield read(at, Math.min(at + CHUNK_CHARACTERS, end));
    },
  };
}
