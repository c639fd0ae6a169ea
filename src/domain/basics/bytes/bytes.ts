export const EMPTY = new Uint8Array(0);

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export const utf8 = (text: string): Uint8Array => encoder.encode(text);
export const fromUtf8 = (bytes: Uint8Array): string => decoder.decode(bytes);

/** Undefined unless the bytes are well-formed UTF-8. A leading BOM stays in the text, unless `dropBom`. */
export function fromStrictUtf8(bytes: Uint8Array, { dropBom = false } = {}): string | undefined {
  try {
    const text = strictDecoder.decode(bytes);
    return dropBom && text.startsWith("\ufeff") ? text.slice(1) : text;
  } catch {
    return undefined;
  }
}

/** One byte per character, for text that is known to stay under U+0100. */
export function latin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** One character per byte. TextDecoder's "latin1" is really windows-1252, so it cannot serve. */
export function fromLatin1(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + 8192));
  }
  return text;
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  let length = 0;
  for (const part of parts) length += part.length;
  const whole = new Uint8Array(length);
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** Byte order, a prefix first. Not constant-time. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a[i] !== b[i]) return (a[i] as number) - (b[i] as number);
  }
  return a.length - b.length;
}

/** Not constant-time: for public values only. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && compareBytes(a, b) === 0;
}

/** Keeps the first of the items whose bytes are the same. */
export function uniqueBy<T>(items: readonly T[], bytesOf: (item: T) => Uint8Array): T[] {
  const firsts = new Map<string, Uint8Array>();
  const lookalikes = new Set<string>();
  return items.filter((item) => {
    const bytes = bytesOf(item);
    // Certificates, CRLs and OCSP responses differ at their end, where the signature is.
    const key = `${bytes.length}:${fromLatin1(bytes.subarray(-16))}`;
    const first = firsts.get(key);
    if (!first) {
      firsts.set(key, bytes);
      return true;
    }
    if (equalBytes(first, bytes)) return false;
    const { size } = lookalikes;
    return lookalikes.add(fromLatin1(bytes)).size > size;
  });
}
