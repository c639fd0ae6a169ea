import { closeSync } from "node:fs";
import type { ByteSource } from "../../../../domain/basics/bytes/source.ts";
import type { FileSource } from "../../../out/files/file-source.ts";
import { openNameless, spooledAt } from "../../../out/files/spool.ts";

/** The files into which one request's jobs write their large results. */
export class ResultFiles {
  readonly #folder: string;
  /** By descriptor. A file has a source once a job has filled it. */
  readonly #files = new Map<number, FileSource | undefined>();

  constructor(folder: string) {
    this.#folder = folder;
  }

  create(): number {
    const descriptor = openNameless(this.#folder);
    this.#files.set(descriptor, undefined);
    return descriptor;
  }

  sourceOf(descriptor: number): ByteSource {
    const source = spooledAt(descriptor);
    this.#files.set(descriptor, source);
    return source;
  }

  /** Closes the others. A batch makes a copy of its document for each signature, and needs only the last. */
  keepOnly(needed: readonly ByteSource[]): void {
    for (const [descriptor, source] of this.#files) {
      if (source && needed.includes(source)) continue;
      this.#files.delete(descriptor);
      // Through its source, which then refuses to read: the descriptor may next be another tenant's.
      if (source) source.close();
      else closeSync(descriptor);
    }
  }
}
