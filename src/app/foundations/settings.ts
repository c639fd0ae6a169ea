import type { FormatContext } from "../../domain/basics/context.ts";
import { DEFAULT_LIMITS, type Limits } from "../../domain/basics/limits.ts";
import { once } from "../../domain/basics/once.ts";
import type { PublicKey } from "../../domain/pki/algorithms/public-key.ts";
import { schemeFitsKey } from "../../domain/pki/algorithms/registry.ts";
import type { Algorithm } from "../../domain/pki/algorithms/scheme.ts";
import { decodeSignature } from "../../domain/pki/algorithms/signature-encoding.ts";
import type { VerifyIssued } from "../../domain/pki/path/build.ts";
import type { IssuerSignature } from "../../domain/pki/x509/signed.ts";
import type { Crypto } from "../../ports/crypto.ts";
import { DEFAULT_ALGS, registeredAlgorithms } from "../config/boot-rules.ts";
import type { Config } from "../config/types.ts";
import { warnOnConsole } from "./console-warning.ts";
import type { OpenOptions, Platform } from "./platform.ts";
import { Spans } from "./spans.ts";

/** The settings and ports that every use case shares. */
interface AllSettings {
  readonly config: Config;
  readonly platform: Platform;
  readonly crypto: Crypto;
  readonly algorithms: ReadonlyMap<string, Algorithm>;
  readonly allowedAlgs: readonly string[];
  /** Nobody wrote `allowedAlgs`, so a call that names a preset may use its algorithms. */
  readonly isAllowlistImplied: boolean;
  readonly limits: Limits;
  readonly skewMs: number;
  readonly spans: Spans;
  readonly formatContext: FormatContext;
  /** For stamps, in order of preference. Each is read when first needed. */
  readonly fonts: readonly (() => Promise<Uint8Array>)[];
  readonly verifyIssued: VerifyIssued;
  now(): Date;
  warn(message: string): void;
}

/** The settings and ports that a piece of code names as its needs. */
export type Settings<Name extends keyof AllSettings = keyof AllSettings> = Pick<AllSettings, Name>;

export function limitsOf({ limits = {} }: Config): Limits {
  const raised = Object.entries(limits).filter(([, value]) => value !== undefined);
  return Object.freeze({ ...DEFAULT_LIMITS, ...Object.fromEntries(raised) });
}

/** Parsed certificates and cached CRLs are shared objects, so each of their signatures is checked once. */
function issuedVerifier(crypto: Crypto): VerifyIssued {
  const verdicts = new WeakMap<IssuerSignature, WeakMap<PublicKey, boolean>>();
  async function holds({ scheme, ...signature }: IssuerSignature, key: PublicKey): Promise<boolean> {
    const value = decodeSignature(signature.value, key, signature.encodingContext);
    if (!scheme || !value || !schemeFitsKey(scheme, key)) return false;
    return crypto.verify(scheme, key, { message: signature.signedBytes }, value);
  }
  return async (signature, key) => {
    const known = verdicts.get(signature) ?? new WeakMap<PublicKey, boolean>();
    const verdict = known.get(key) ?? (await holds(signature, key));
    verdicts.set(signature, known.set(key, verdict));
    return verdict;
  };
}

export function settingsOf(config: Config, platform: Platform, options: OpenOptions): Settings {
  const crypto = options.crypto ?? platform.crypto;
  const limits = limitsOf(config);
  const { clock, warn = warnOnConsole } = options;
  return {
    config,
    platform,
    crypto,
    limits,
    algorithms: registeredAlgorithms(config),
    allowedAlgs: config.allowedAlgs ?? DEFAULT_ALGS,
    isAllowlistImplied: false,
    skewMs: config.maxClockSkew ?? 30_000,
    spans: new Spans(options.telemetry, config.telemetryPrefix ?? "sealwright"),
    formatContext: { hashing: crypto, limits, random: (length) => crypto.random(length), warn },
    fonts: [
      ...(config.fonts ?? []).map((font) => once(async () => platform.files.readFile(font))),
      () => platform.defaultFont(),
    ],
    verifyIssued: issuedVerifier(crypto),
    now: () => clock?.now() ?? new Date(),
    warn,
  };
}

/** What it takes to hash a document and check a signature's value. */
export type Mathematics = "crypto" | "algorithms" | "limits" | "spans";

/** And besides, to judge certificates and timestamps, and to ask CAs and TSAs. */
export type TrustChecking =
  Mathematics | "config" | "platform" | "allowedAlgs" | "skewMs" | "formatContext" | "verifyIssued" | "now";
