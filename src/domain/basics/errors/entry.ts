/**
 * Whose fault a failure is. The CLI's exit status and the service's HTTP status follow from it.
 *
 * - `refused`: the document was read and does not pass.
 * - `malformed`: the input could not be read as what it should be.
 * - `usage`: the call or the config is wrong.
 * - `external`: a token, TSA, database or other outside part failed.
 *
 * @example
 * if (error.kind === "external") retryLater();
 */
export type ErrorKind = "refused" | "malformed" | "usage" | "external";

/** One area's codes, each of which has its kind in kinds.ts. docs/errors.md is generated from these tables. */
export type ErrorTable = Record<string, readonly [cause: string, remedy: string]>;
