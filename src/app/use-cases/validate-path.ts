import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { FLAG, INPUT, TEXT } from "../../domain/basics/options/table.ts";
import type { Path } from "../../domain/pki/path/build.ts";
import type { PolicyInputs } from "../../domain/pki/path/policies.ts";
import { holdEvidence } from "../../domain/pki/revocation/held.ts";
import { loadCertificates } from "../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../domain/pki/x509/certificate.ts";
import { warnOnConsole } from "../foundations/console-warning.ts";
import type { Platform } from "../foundations/platform.ts";
import { settingsOf } from "../foundations/settings.ts";
import { checkedTime } from "../foundations/time.ts";
import { PathChecker } from "../foundations/trust/path-checker.ts";
import { plain, plainCall } from "./calls.ts";
import { checkedOptions } from "./checked-options.ts";

/**
 * A path to validate. Certificates and CRLs are DER or PEM.
 *
 * @example
 * await validatePath({ leaf, intermediates: [issuer], anchors: [root], crls, at: new Date("2025-03-01") });
 */
export interface PathInput extends PolicyInputs {
  readonly leaf: Uint8Array | Certificate;
  /** In any order. They may include cross-certificates and CRL signers. */
  readonly intermediates?: readonly (Uint8Array | Certificate)[] | undefined;
  readonly anchors: readonly (Uint8Array | Certificate)[];
  /** When given, even empty, every certificate below the anchor needs a current one. */
  readonly crls?: readonly Uint8Array[] | undefined;
  /** Default: now. */
  readonly at?: Date | undefined;
  /** Certificates below the anchor. Default 8. */
  readonly maxDepth?: number | undefined;
  /** Weaknesses to accept, such as `SHA1`. */
  readonly allowedAlgs?: readonly string[] | undefined;
}

const parsed = (given: Uint8Array | Certificate): Certificate[] =>
  typeof given === "object" && given !== null && "spkiSha256" in given ? [given] : loadCertificates(given);

const LIST = { kind: "list", of: INPUT } as const;
const VALIDATE_PATH = plainCall<PathInput>("validatePath", {
  leaf: plain(),
  intermediates: plain(LIST, "chain"),
  anchors: plain(undefined, "roots", "ca"),
  crls: plain(LIST),
  at: plain(undefined, "time", "date", "validationTime"),
  maxDepth: plain({ kind: "number" }),
  allowedAlgs: plain({ kind: "list", of: TEXT }),
  policies: plain({ kind: "list", of: TEXT }),
  requireExplicitPolicy: plain(FLAG),
  inhibitPolicyMapping: plain(FLAG),
  inhibitAnyPolicy: plain(FLAG),
});

export async function validatePathOn(platform: Platform, given: PathInput): Promise<Path> {
  const input = checkedOptions({ warn: warnOnConsole }, VALIDATE_PATH, undefined, given);
  if (!input.leaf || !Array.isArray(input.anchors)) {
    throw new SealwrightError("invalid_argument", "validatePath needs a leaf and a list of anchors.");
  }
  const at = checkedTime(input.at, () => new Date());
  const base = settingsOf({ maxClockSkew: 0 }, platform, { clock: { now: () => at } });
  const [leaf, ...bundled] = parsed(input.leaf);
  const certificates = [...bundled, ...(input.intermediates ?? []).flatMap(parsed)];
  // New views, since what is read is remembered by view, and the caller may reuse its buffers.
  const crls = (input.crls ?? []).map((crl) => (crl instanceof Uint8Array ? crl.subarray() : crl));
  const { path } = await new PathChecker(base).check({
    ...input,
    at,
    leaf: leaf as Certificate,
    anchors: input.anchors.flatMap(parsed),
    held: holdEvidence({ certificates, crls, ocspResponses: [] }, base.limits),
    revocation: input.crls && {},
    tolerated: input.allowedAlgs ?? [],
  });
  return path;
}
