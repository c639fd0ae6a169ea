import { closeSync, openSync, readSync } from "node:fs";
import { decodeText } from "../../../../domain/basics/bytes/text.ts";
import { looksLikeManifest } from "../../../../domain/formats/oci/manifest.ts";
import { openFile } from "../../../out/files/file-source.ts";
import { isStandardInput } from "../../../out/files/open-input.ts";
import { statOf } from "../../../out/files/stat.ts";

export const isFolder = (path: string): boolean => statOf(path)?.isDirectory() ?? false;

/** Spares reading a whole document twice. */
function startsLikeJson(path: string): boolean {
  const head = Buffer.alloc(16);
  try {
    const descriptor = openSync(path, "r");
    try {
      readSync(descriptor, head);
    } finally {
      closeSync(descriptor);
    }
  } catch {
    return false;
  }
  return /^\s*\{/.test(decodeText(head));
}

/** Whether a path that should be signed already is a layout, a manifest or a referrer. */
export function isImage(path: string, format: string | undefined): boolean {
  if (format !== undefined) return format === "oci";
  const stats = statOf(path);
  // A pipe can be read only once.
  if (isStandardInput(path)) return false;
  if (!stats?.isFile()) return stats?.isDirectory() ?? false;
  if (!startsLikeJson(path)) return false;
  const file = openFile(path);
  try {
    return looksLikeManifest(file);
  } finally {
    file.close();
  }
}

/** A manifest on its own is signed as an image only when the format says so. */
export const isImageToSign = (path: string, format: string | undefined): boolean =>
  format === undefined ? isFolder(path) : format === "oci";
