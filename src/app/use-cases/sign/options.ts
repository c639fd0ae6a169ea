import type { TableOf } from "../../../domain/basics/options/table.ts";
import { deferred, oneOf, TEXT, TIME } from "../../../domain/basics/options/table.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import { BASELINES } from "../../../domain/formats/common/signature.ts";
import type { ProfileOptions } from "../../../domain/rules/jurisdiction/options.ts";
import { PROFILE_OPTIONS } from "../../../domain/rules/jurisdiction/options.ts";
import type { Call, CallOptions } from "../calls.ts";
import { ACTOR, CALL_OPTIONS } from "../calls.ts";

/**
 * Which key signs, and how.
 *
 * @example
 * await sw.signBytes(bytes, { signer: "platform/signing", alg: "PS256" });
 */
export interface KeyOptions extends CallOptions {
  /** `slot/key`, or `key` in the default slot. Default: that slot's only key, or `signing`. */
  readonly signer?: string | undefined;
  /** Default: the key's own `alg`, or the first allowed one that the key and its token can do. */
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

export const KEY_OPTIONS: TableOf<KeyOptions> = {
  signer: {
    type: deferred(TEXT),
    flag: "--signer <slot/key>",
    service: false,
    mistakenFor: ["key_id", "key", "slot"],
    summary: "the key (default: the default slot's only key, or signing)",
  },
  alg: {
    type: TEXT,
    flag: "--alg <alg>",
    mistakenFor: ["algorithm"],
    summary: "PS256, RS256, ES256, EdDSA… (default: the first allowed one that fits the key)",
  },
  actor: ACTOR,
  ...CALL_OPTIONS,
};

const options: TableOf<SignOptions> = {
  ...KEY_OPTIONS,
  baseline: {
    type: oneOf(...BASELINES),
    flag: "--baseline <baseline>",
    summary: "t adds a timestamp, lt validation data, lta an archive timestamp",
    details: "Default `b`, or `t` under a profile that needs a timestamp.",
  },
  signingTime: {
    type: TIME,
    flag: "--signing-time <time>",
    service: false,
    summary: "the time that the signature claims (default: now)",
  },
  ...PROFILE_OPTIONS,
};

export const SIGN: Call = { name: "sign", options, formatOptions: (format) => format.signOptions };
