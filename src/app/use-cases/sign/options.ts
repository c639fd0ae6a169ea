import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { ProfileOptions } from "../../../domain/rules/jurisdiction/options.ts";
import type { Abortable } from "../../foundations/abort.ts";

/**
 * Which key signs, and how.
 *
 * @example
 * await sw.signBytes(bytes, { signer: "platform/signing", alg: "PS256" });
 */
export interface KeyOptions extends Abortable {
  /** `slot/key`, or `key` in the default slot. Default `signing`. */
  readonly signer?: string | undefined;
  /** Default: the key's own `alg`, or the first allowed one that fits it. */
  readonly alg?: string | undefined;
  /** Who asked, for the audit log. */
  readonly actor?: string | undefined;
}

/**
 * What signing takes in every format.
 *
 * @example
 * await sw.xml.sign(invoice, { signer: "platform/signing", baseline: "lt" });
 */
export interface SignOptions extends KeyOptions, ProfileOptions {
  /** Default `b`, or `t` under a profile that needs a timestamp. */
  readonly baseline?: Baseline | undefined;
  /** The time that the signature claims. Default: now. */
  readonly signingTime?: Date | undefined;
}

const BASELINES: readonly Baseline[] = ["b", "t", "lt", "lta"];

export function checkedBaseline(baseline: Baseline = "b"): Baseline {
  if (BASELINES.includes(baseline)) return baseline;
  throw new SealwrightError("invalid_argument", `"${baseline}" is not a baseline. Use b, t, lt or lta.`);
}
