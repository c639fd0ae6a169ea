import { holdEvidence } from "../../../domain/pki/revocation/held.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { allowlist, checkSignerUsage } from "../../../domain/rules/policy/allowlist.ts";
import { sha256Hex } from "../../../domain/rules/policy/pinned.ts";
import { checkThumbprintHint, type TrustPolicy } from "../../../domain/rules/policy/policy.ts";
import type { CaPolicyConfig } from "../../config/types.ts";
import type { Settings } from "../settings.ts";
import type { Paths } from "./paths.ts";

/** Both gates must pass: the signer is on the allowlist, and its path is valid and not revoked. */
export function caPolicy(
  settings: Settings<"limits" | "warn">,
  paths: Paths,
  config: CaPolicyConfig,
  anchors: readonly Certificate[],
): TrustPolicy {
  const subjectOf = allowlist(
    config.allow.map((entry) => ({
      ...entry,
      spkiSha256: entry.spkiSha256 && sha256Hex(entry.spkiSha256),
      certSha256: entry.certSha256 && sha256Hex(entry.certSha256),
    })),
  );
  const { revocation: sources = [], crlFetcher, ocspCheck, revocationUnknownPolicy } = config;
  const revocation = {
    crlFetcher,
    ocspCheck,
    revocationUnknownPolicy,
    online: sources.filter((source) => source !== "embedded"),
    optional: sources.length === 0 && !crlFetcher && !ocspCheck,
  };
  if (revocationUnknownPolicy === "allow") {
    settings.warn(
      "trustPolicy.revocationUnknownPolicy is allow: certificates of unknown status will be accepted.",
    );
  }
  return {
    resolve(hint) {
      checkThumbprintHint(hint);
      const { certificate } = hint;
      // The issuers' dates are checked with the path, which may take other certificates than the sender's.
      return certificate && subjectOf(certificate) !== undefined ? { certificate, chain: [] } : undefined;
    },
    async validate(leaf, _chain, { at, evidence, skewMs }) {
      checkSignerUsage(leaf, config.extendedKeyUsages);
      await paths.check({
        leaf,
        anchors,
        at,
        skewMs,
        revocation,
        held: holdEvidence(evidence(), settings.limits),
        maxDepth: config.maxDepth,
        policies: config.certificatePolicies,
        requireExplicitPolicy: config.certificatePolicies !== undefined,
      });
      return subjectOf(leaf);
    },
  };
}
