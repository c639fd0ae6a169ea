import { EMPTY } from "../../../domain/basics/bytes/bytes.ts";
import { messageOf, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { type ChainEntry, type ChainHead, GENESIS } from "../../../domain/rules/audit/chain.ts";

// What the SQLite and PostgreSQL audit stores share.

const SCHEMA_VERSION = 1;
const COLUMNS = "seq, format, time, prev_hash, hash, payload";

/** The tables, given what a database calls the types of `seq`, of `format` and of bytes. */
export const auditSchema = (types: { seq: string; format: string; bytes: string }): string => `
  CREATE TABLE IF NOT EXISTS audit_entries (
    seq ${types.seq} PRIMARY KEY, format ${types.format} NOT NULL, time TEXT NOT NULL,
    prev_hash ${types.bytes} NOT NULL, hash ${types.bytes} NOT NULL, payload ${types.bytes} NOT NULL
  );
  CREATE TABLE IF NOT EXISTS audit_schema (version INTEGER NOT NULL);
  INSERT INTO audit_schema SELECT ${SCHEMA_VERSION} WHERE NOT EXISTS (SELECT 1 FROM audit_schema)`;

export const SELECT_VERSION = "SELECT version FROM audit_schema";
export const SELECT_HEAD = "SELECT seq, hash FROM audit_entries ORDER BY seq DESC LIMIT 1";
/** Each store finishes these two with its own parameters. */
export const SELECT_ENTRIES = `SELECT ${COLUMNS} FROM audit_entries`;
export const INSERT_ENTRIES = `INSERT INTO audit_entries (${COLUMNS})`;

/** A tampered column can hold any type. It must fail verification, not reading. */
function bytesOf(value: unknown): Uint8Array {
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  return value instanceof Uint8Array ? value : EMPTY;
}

export const headFromRow = (row: readonly unknown[] | undefined): ChainHead =>
  row ? { seq: Number(row[0]), hash: bytesOf(row[1]) } : GENESIS;

export function entryFromRow([seq, format, time, prevHash, hash, payload]: readonly unknown[]): ChainEntry {
  const bytes = { prevHash: bytesOf(prevHash), hash: bytesOf(hash), payload: bytesOf(payload) };
  return { seq: Number(seq), format: Number(format), time: String(time), ...bytes };
}

export function checkSchemaVersion(version: unknown): void {
  if (Number(version) === SCHEMA_VERSION) return;
  throw new SealwrightError(
    "audit_format_unsupported",
    `The audit database has schema ${version}. Upgrade Sealwright to open it.`,
  );
}

/** `where` must hold no credentials. */
export function unavailable(where: string, error: unknown): SealwrightError {
  if (error instanceof SealwrightError) return error;
  const problem = messageOf(error) || ((error as NodeJS.ErrnoException).code ?? "no answer");
  const message = `The audit log at ${where} cannot be used (${problem}), so nothing is signed. Check that it is reachable, writable and has free space.`;
  return new SealwrightError("audit_unavailable", message, { database: where });
}
