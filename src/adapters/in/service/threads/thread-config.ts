import type { Config } from "../../../../app/config/types.ts";
import type { Parts } from "../../../../app/use-cases/parts.ts";
import { isRecord } from "../../../../domain/basics/json.ts";
import type { Surroundings } from "../../../../ports/surroundings.ts";
import type { LoadedConfig } from "../../../runtime/node/open.ts";

/** The keys of a config that say whom it trusts. */
const TRUSTED = ["anchors", "bundle", "caBundle", "certificate", "certificates", "issuers", "signers"];

/** What cannot be read stays as it is: it is PEM text, or whoever needs it will name the fault. */
function contentOf(entry: string, files: Surroundings): Uint8Array | string {
  try {
    return files.readFile(entry);
  } catch {
    return entry;
  }
}

function withCertificates(value: unknown, key: string, files: Surroundings): unknown {
  if (typeof value === "string") return TRUSTED.includes(key) ? contentOf(value, files) : value;
  if (Array.isArray(value)) return value.map((item) => withCertificates(item, key, files));
  if (!isRecord(value) || ArrayBuffer.isView(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, member]) => [name, withCertificates(member, name, files)]),
  );
}

/**
 * The config without its slots, and with its certificates in place of their paths. Threads start at any time, and
 * each must trust the same, whatever has become of the files.
 */
export function configForThreads({
  config,
  platform: { files },
}: Parts<"config" | "platform">): LoadedConfig {
  const keyless = { ...config, slots: undefined, defaultSlot: undefined };
  return { config: withCertificates(keyless, "", files) as Config, folder: files.resolve(".") };
}
