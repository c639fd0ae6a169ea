import type { Hashing } from "../../basics/hashes.ts";
import { buildPaths, type Path } from "../path/build.ts";
import type { PathRules } from "../path/validate.ts";
import type { Certificate } from "../x509/certificate.ts";
import { crlSignerFinder } from "./crl-signer.ts";
import { crlStatus } from "./crl-status.ts";
import { type HeldEvidence, needsNoStatus } from "./held.ts";
import { type NamedResponders, ocspStatus } from "./ocsp-status.ts";
import type { Status } from "./status.ts";

// Whether a document holds the statuses that long-term validation needs. What they say is judged elsewhere.

export interface CompletenessRules extends PathRules {
  readonly held: HeldEvidence;
  readonly hashing: Hashing;
  readonly responders: NamedResponders;
  readonly now: Date;
}

/** Bounds the mathematics that is done with keys which only the sender vouches for. */
const MAX_ISSUERS = 8;

/**
 * What the held OCSP responses and CRLs say of a path's first certificate. Some PKIs, B-Trust's among them,
 * have one responder for all their CAs, certified by the CA `above` them.
 */
async function statesOf([certificate, ...issuers]: Path, rules: CompletenessRules, above = issuers[1]) {
  const { held } = rules;
  const ocspRules = { ...rules, otherCertifier: above, isResponderRevoked: async () => false };
  const findSigner = crlSignerFinder(issuers, rules, [], async () => {});
  const answers = [
    await ocspStatus(certificate, issuers[0] as Certificate, held.responses, rules, ocspRules),
    await crlStatus(certificate, held.crls, rules, findSigner),
  ];
  return answers.map(({ state }) => state);
}

const isAnswer = (state: Status["state"]) => state === "good" || state === "revoked";

async function isComplete(path: Path, rules: CompletenessRules): Promise<boolean> {
  for (const [index, certificate] of path.slice(0, -1).entries()) {
    if (needsNoStatus(certificate)) continue;
    if (!(await statesOf([certificate, ...path.slice(index + 1)], rules)).some(isAnswer)) return false;
  }
  return true;
}

/**
 * Whether every certificate from the leaf up to an anchor has a validly signed status for the time.
 * Undefined when no path leads to an anchor.
 */
export async function hasAnchoredStatuses(
  leaf: Certificate,
  rules: CompletenessRules,
): Promise<boolean | undefined> {
  let found: false | undefined;
  for await (const path of buildPaths(leaf, rules)) {
    if (await isComplete(path, rules)) return true;
    found = false;
  }
  return found;
}

async function issuersOf(certificate: Certificate, { intermediates, verify }: CompletenessRules) {
  const named = intermediates.filter(({ subject }) => subject.key === certificate.issuer.key);
  const found: Certificate[] = [];
  for (const issuer of named.slice(0, MAX_ISSUERS))
    if (await verify(certificate.signature, issuer.publicKey)) found.push(issuer);
  return found;
}

/** Whether the CA that signed the leaf, or a responder for that CA, has signed a status for it at any time. */
export async function hasIssuersStatus(leaf: Certificate, rules: CompletenessRules): Promise<boolean> {
  if (needsNoStatus(leaf)) return true;
  const issuers = await issuersOf(leaf, rules);
  for (const issuer of issuers) {
    // Anyone can certify a CA's key under a root of their own. With two such certificates, neither is believed.
    const [above] = issuers.length === 1 ? await issuersOf(issuer, rules) : [];
    const states = await statesOf([leaf, issuer], rules, above);
    if (states.some((state) => isAnswer(state) || state === "stale")) return true;
  }
  return false;
}
