import { type FileHandle, mkdtemp, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Download, TransferFailure } from "../../../app/use-cases/web-signing/transport.ts";
import { memorySource } from "../../../domain/basics/bytes/source.ts";
import { openFile } from "../../out/files/file-source.ts";

const MEMORY_BYTES = 4 << 20;

/** Keeps a small download in memory and a large one in a private temporary file. */
export async function spool(
  body: AsyncIterable<Uint8Array>,
  maxBytes: number,
): Promise<Omit<Download, "contentType">> {
  const held: Uint8Array[] = [];
  let size = 0;
  let folder: string | undefined;
  let file: FileHandle | undefined;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > maxBytes) throw new TransferFailure(`More than ${maxBytes} bytes`);
      held.push(chunk);
      if (size <= MEMORY_BYTES) continue;
      folder ??= await mkdtemp(join(tmpdir(), "sealwright-"));
      file ??= await open(join(folder, "content"), "wx", 0o600);
      for (const piece of held.splice(0)) await file.appendFile(piece);
    }
    if (!folder) return { source: memorySource(Buffer.concat(held)), release: async () => {} };
    const source = openFile(join(folder, "content"));
    return { source, release: async () => source.close() };
  } finally {
    // The open descriptor outlives the name, so a host that is killed later leaves no document behind.
    await file?.close();
    if (folder) await rm(folder, { recursive: true, force: true }).catch(() => {});
  }
}
