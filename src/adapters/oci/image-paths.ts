import { statSync } from "node:fs";
import { looksLikeManifest } from "../../domain/oci/manifest.ts";
import { openFile } from "../files/file-source.ts";

/** Beside `manifest.json`, its signatures are in `manifest.json.referrer.json`. */
export const REFERRER_EXTENSION = ".referrer.json";

function statOf(path: string) {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

export const isFolder = (path: string): boolean => statOf(path)?.isDirectory() ?? false;

/** Whether a path that should be signed already is a layout, a manifest or a referrer. */
export function isImage(path: string, format: string | undefined): boolean {
  if (format !== undefined) return format === "oci";
  // A pipe can be read only once.
  if (!/\.json$/i.test(path) || !statOf(path)?.isFile()) return isFolder(path);
  const file = openFile(path);
  try {
    return looksLikeManifest(file);
  } finally {
    file.close();
  }
}
