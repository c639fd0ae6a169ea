import { decodeText } from "../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { loadCertificates } from "../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../domain/pki/x509/certificate.ts";
import type { Surroundings } from "../../ports/surroundings.ts";
import { configError, type KeyPath } from "./config-error.ts";
import type { Certificates, Secret } from "./types.ts";

export function readCertificates(
  value: Certificates | undefined,
  files: Surroundings,
  path: KeyPath,
): Certificate[] {
  const entries = typeof value === "string" || value instanceof Uint8Array ? [value] : (value ?? []);
  return entries.flatMap((entry) => {
    const isPath = typeof entry === "string" && !entry.includes("-----BEGIN ");
    try {
      return loadCertificates(isPath ? files.readFile(entry) : entry);
    } catch (error) {
      throw error instanceof SealwrightError ? configError(path, error.message.replace(/\.$/, "")) : error;
    }
  });
}

/** A file's line end is not part of the secret; its spaces are. Undefined when it is unset or empty. */
export function readSecret(secret: Secret, files: Surroundings): string | undefined {
  const value = "env" in secret ? files.variable(secret.env) : decodeText(files.readFile(secret.file));
  return value?.replace(/[\r\n]+$/, "") || undefined;
}

export const describeSecret = (secret: Secret): string =>
  "env" in secret ? `the environment variable ${secret.env}` : `the file ${secret.file}`;

export function requireSecret(secret: string | Secret, files: Surroundings, path: KeyPath): string {
  if (typeof secret === "string") return secret;
  const value = readSecret(secret, files);
  if (value === undefined) throw configError(path, `${describeSecret(secret)} is not set, or is empty`);
  return value;
}

/** Freezes the config's own data. Callbacks, clients, policies and formats belong to the caller, and stay as they are. */
export function deepFreeze<T>(value: T): T {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
  if ("resolve" in value && typeof value.resolve === "function") return value;
  if ("prepare" in value && typeof value.prepare === "function") return value;
  for (const [key, member] of Object.entries(value)) if (key !== "client") deepFreeze(member);
  return Object.freeze(value);
}
