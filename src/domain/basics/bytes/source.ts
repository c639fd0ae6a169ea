import { concat, EMPTY } from "./bytes.ts";

/**
 * Bytes with random access, which need not fit in memory: an array, a file, or pieces of both.
 * Ranges are clamped to `size`.
 *
 * @example
 * const header = source.read(0, 8);
 * for await (const chunk of source.chunks(0, source.size)) hash.update(chunk);
 */
export interface ByteSource {
  readonly size: number;
  /** For small structures. The result stays valid, and must not be changed. */
  read(start: number, end: number): Uint8Array;
  /** For bulk. A chunk is valid only until the next one is asked for. */
  chunks(start: number, end: number): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export function memorySource(bytes: Uint8Array): ByteSource {
  // A plain view, because a Buffer's subarray is slower and its slice does not copy.
  const view = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  const read = (start: number, end: number) => view.subarray(Math.max(start, 0), Math.max(end, 0));
  return { size: view.length, read, chunks: (start, end) => [read(start, end)] };
}

export function asSource(input: ByteSource | Uint8Array): ByteSource {
  return input instanceof Uint8Array ? memorySource(input) : input;
}

export function sliceSource(source: ByteSource, from: number, to: number): ByteSource {
  const size = Math.max(Math.min(to, source.size) - from, 0);
  const at = (offset: number) => from + Math.min(Math.max(offset, 0), size);
  return {
    size,
    read: (start, end) => source.read(at(start), at(end)),
    chunks: (start, end) => source.chunks(at(start), at(end)),
  };
}

/** The pieces one after another, without copying them. This is how formats return their output. */
export function joinSources(pieces: readonly (ByteSource | Uint8Array)[]): ByteSource {
  let size = 0;
  const parts = pieces.map((piece) => {
    const source = asSource(piece);
    size += source.size;
    return { source, offset: size - source.size };
  });
  /** How many parts start before `position`. A container has thousands. */
  function countBefore(position: number): number {
    let [low, high] = [0, parts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((parts[middle]?.offset ?? 0) < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
  const overlapping = (start: number, end: number) =>
    parts
      .slice(Math.max(countBefore(start) - 1, 0), countBefore(end))
      .map(({ source, offset }) => ({
        source,
        from: Math.max(start - offset, 0),
        to: Math.min(end - offset, source.size),
      }))
      .filter(({ from, to }) => from < to);
  return {
    size,
    read(start, end) {
      if (start <= 0 && end >= size && parts.length > 1)
        return concat(parts.map(({ source }) => readAll(source)));
      const found = overlapping(start, end).map(({ source, from, to }) => source.read(from, to));
      return found.length > 1 ? concat(found) : (found[0] ?? EMPTY);
    },
    async *chunks(start, end) {
      for (const { source, from, to } of overlapping(start, end)) yield* source.chunks(from, to);
    },
  };
}

export const readAll = (source: ByteSource): Uint8Array => source.read(0, source.size);

/** Signed content for a result. `content` is read only when it is asked for. */
export function lazyContent(contentSource: ByteSource): {
  readonly content: Uint8Array;
  readonly contentSource: ByteSource;
} {
  let content: Uint8Array | undefined;
  return {
    contentSource,
    get content() {
      content ??= readAll(contentSource);
      return content;
    },
  };
}
