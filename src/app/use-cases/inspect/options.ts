import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { OptionType, TableOf } from "../../../domain/basics/options/table.ts";
import { FLAG, oneOf, TEXT } from "../../../domain/basics/options/table.ts";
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
  /** Roots to trust in this call: for signers in place of the config's `anchors`, and for TSAs too. */
  readonly ca?: PemFiles | undefined;
  /** CRLs to go by, beside those that the document holds. */
  readonly crl?: PemFiles | undefined;
  /** Reject with `verdict_too_low` below this verdict. */
  readonly require?: "intact" | "trusted" | undefined;
  /** Add the signed `content` to the report. It requires the verdict `intact` or better. */
  readonly extract?: boolean | undefined;
}

/** One file or several, each as its bytes or as PEM text. */
export type PemFiles = Uint8Array | string | readonly (Uint8Array | string)[];

const PEM: OptionType = { kind: "pem" };
const PEM_FILES: OptionType = { kind: "either", of: [PEM, { kind: "list", of: PEM }] };

const options: TableOf<Omit<InspectOptions, "payload" | "password">> = {
  ca: {
    type: PEM_FILES,
    flag: "--ca <file>",
    mistakenFor: ["anchors", "roots", "root", "caBundle", "caFile", "cas"],
    summary: "trust these roots, for signers in place of the config's, and for TSAs too",
    details: "PEM, DER or PKCS#7. Every certificate in it becomes an anchor.",
  },
  crl: {
    type: PEM_FILES,
    flag: "--crl <file>",
    mistakenFor: ["crls", "crlFile"],
    summary: "go by these CRLs, beside the revocation data in the document",
  },
  require: {
    type: oneOf("intact", "trusted"),
    flag: "--require <verdict>",
    summary: "fail below this verdict",
    details: "The CLI prints the report and exits 1; the library and the service give `verdict_too_low`.",
  },
  extract: {
    type: FLAG,
    summary: "add the signed `content` to the report, or fail below the verdict `intact`",
    details: "The CLI has `--extract FILE`.",
  },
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

export const INSPECT: Call = {
  name: "inspect",
  judges: true,
  options,
  formatOptions: (format) => format.readOptions,
};
