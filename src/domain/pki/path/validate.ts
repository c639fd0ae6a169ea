import { SealwrightError } from "../../basics/errors/error.ts";
import { hashWeaknesses, keyWeaknesses } from "../algorithms/registry.ts";
import { type Certificate, isSelfIssued } from "../x509/certificate.ts";
import { allowsKeyUsage, basicConstraints, ExtensionOid } from "../x509/extensions.ts";
import type { IssuerSignature } from "../x509/signed.ts";
import { buildPaths, type Path, type PathSources } from "./build.ts";
import { checkNameConstraints } from "./name-constraints.ts";
import { checkPolicies, type PolicyInputs } from "./policies.ts";
import { chainInvalid, checkValidity } from "./validity.ts";

export interface PathRules extends PathSources, PolicyInputs {
  readonly at: Date;
  readonly skewMs: number;
  /** Weak hashes and keys that are accepted by name, such as SHA1. */
  readonly tolerated: readonly string[];
  /** Runs on a path that is otherwise valid, so that only vouched-for URLs are ever followed. */
  readonly checkRevocation?: ((path: Path) => Promise<void>) | undefined;
}

const UNDERSTOOD = new Set<string>([
  ExtensionOid.subjectKeyIdentifier,
  ExtensionOid.authorityKeyIdentifier,
  ExtensionOid.keyUsage,
  ExtensionOid.extendedKeyUsage,
  ExtensionOid.subjectAltName,
  ExtensionOid.issuerAltName,
  ExtensionOid.basicConstraints,
  ExtensionOid.nameConstraints,
  ExtensionOid.certificatePolicies,
  ExtensionOid.policyMappings,
  ExtensionOid.policyConstraints,
  ExtensionOid.inhibitAnyPolicy,
  ExtensionOid.crlDistributionPoints,
  ExtensionOid.qcStatements,
  ExtensionOid.ocspNoCheck,
]);

function checkCriticalExtensions(certificate: Certificate): void {
  for (const [id, { critical }] of certificate.extensions) {
    if (critical && !UNDERSTOOD.has(id)) {
      throw chainInvalid(certificate, "critical_extension", `has the unknown critical extension ${id}`);
    }
  }
}

/** The first thing about an issuer's signature that is weak and not tolerated. */
export function untoleratedWeakness(
  { scheme }: IssuerSignature,
  issuer: Certificate,
  tolerated: readonly string[],
): string | undefined {
  const weaknesses = [...hashWeaknesses(scheme ? [scheme.hash] : []), ...keyWeaknesses(issuer.publicKey)];
  return weaknesses.find((name) => !tolerated.includes(name));
}

/** §6.1.4 k-n. `below` is what the authority vouches for, nearest first and leaf last. */
function checkAuthority(authority: Certificate, below: readonly Certificate[], isAnchor: boolean): void {
  const { isCa, pathLength } = basicConstraints(authority);
  // Old roots have no extensions at all; being an anchor is what makes them authorities.
  const implied = isAnchor && !authority.extensions.has(ExtensionOid.basicConstraints);
  if (!isCa && !implied)
    throw chainInvalid(authority, "basic_constraints", "is not a CA, yet issued a certificate");
  if (!allowsKeyUsage(authority, "keyCertSign"))
    throw chainInvalid(authority, "key_usage", "may not sign certificates");
  const counted = below.filter(
    (certificate, index) => index === below.length - 1 || !isSelfIssued(certificate),
  );
  if (!implied && counted.length - 1 > pathLength) {
    throw chainInvalid(authority, "path_length", "has more CAs below it than it allows");
  }
  for (const certificate of counted) checkNameConstraints(authority, certificate);
}

/** RFC 5280 §6.1 on one path, whose names and signatures already chain. The anchor's own limits apply too (RFC 5937). */
function checkPath(path: Path, rules: PathRules): void {
  const downward = path.toReversed();
  for (const [index, certificate] of downward.entries()) {
    checkValidity(certificate, rules.at, rules.skewMs);
    if (index < downward.length - 1) checkAuthority(certificate, downward.slice(index + 1), index === 0);
    const issuer = downward[index - 1];
    if (!issuer) continue;
    checkCriticalExtensions(certificate);
    const weakness = untoleratedWeakness(certificate.signature, issuer, rules.tolerated);
    if (weakness) {
      throw chainInvalid(
        certificate,
        "weak_algorithm",
        `was issued with ${weakness}, which is not in allowedAlgs`,
      );
    }
  }
  checkPolicies(downward.slice(1), rules);
}

/** The first path that is valid. If none is, throws what was wrong with the first that reached an anchor. */
export async function findValidPath(leaf: Certificate, rules: PathRules): Promise<Path> {
  const paths = buildPaths(leaf, rules);
  let failure: SealwrightError | undefined;
  for (;;) {
    const next = await paths.next();
    if (next.done) throw failure ?? next.value;
    try {
      checkPath(next.value, rules);
      await rules.checkRevocation?.(next.value);
      return next.value;
    } catch (error) {
      if (!(error instanceof SealwrightError) || error.code === "aborted") throw error;
      failure ??= error;
    }
  }
}
