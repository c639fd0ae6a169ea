import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { changedError, type FileSource, openFile } from "./file-source.ts";
import { statOf } from "./stat.ts";

/** A file that is open only while it is read, so that thousands take neither memory nor descriptors. */
export function lazyFile(path: string): ByteSource {
  const first = statOf(path);
  function open(): FileSource {
    const file = openFile(path);
    const now = statOf(path);
    if (now?.size === first?.size && now?.mtimeNs === first?.mtimeNs && now?.ino === first?.ino) return file;
    file.close();
    throw changedError(path);
  }
  const opened = open();
  opened.close();
  return {
    size: opened.size,
    read(start, end) {
      const file = open();
      try {
        return file.read(start, end);
      } finally {
        file.close();
      }
    },
    async *chunks(start, end) {
      const file = open();
      try {
        yield* file.chunks(start, end);
      } finally {
        file.close();
      }
    },
  };
}
