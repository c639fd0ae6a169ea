import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { TableOf } from "../../../domain/basics/options/table.ts";
import { FLAG, TEXT } from "../../../domain/basics/options/table.ts";
import { PROFILE_OPTIONS } from "../../../domain/rules/jurisdiction/options.ts";
import type { Input } from "../../foundations/input.ts";
import type { Call, CallOptions } from "../calls.ts";
import { CALL_OPTIONS } from "../calls.ts";
import { AT } from "../verify/options.ts";

/**
 * What `inspect` takes.
 *
 * @example
 * await sw.inspect(p7s, { payload: invoice, online: true });
 */
export interface InspectOptions extends CallOptions {
  /** The content of a detached signature. */
  readonly payload?: Input | undefined;
  /** For an encrypted PDF. */
  readonly password?: string | undefined;
  /** Told from the content when absent. */
  readonly format?: string | undefined;
  /** The time to judge at, in place of the present. */
  readonly at?: Date | undefined;
  /** Fetch the revocation data that the document lacks. */
  readonly online?: boolean | undefined;
  /** Judge by this jurisdiction's trust in place of the config's `anchors`, and add its findings. */
  readonly jurisdiction?: Jurisdiction | undefined;
}

const options: TableOf<Omit<InspectOptions, "payload" | "password">> = {
  jurisdiction: {
    ...PROFILE_OPTIONS.jurisdiction,
    summary: "also report chain and qualification under this profile",
  },
  at: AT,
  online: {
    type: FLAG,
    flag: "--online",
    service: false,
    summary: "fetch the revocation data that the document lacks",
  },
  format: { type: TEXT, service: false, summary: "the document's format (default: told from the content)" },
  ...CALL_OPTIONS,
};

export const INSPECT: Call = { name: "inspect", options, formatOptions: (format) => format.readOptions };
