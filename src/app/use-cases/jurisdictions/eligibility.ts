import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import { named } from "../../../domain/pki/path/validity.ts";
import { violation } from "../../../domain/rules/jurisdiction/refusals.ts";
import { checkSignerUsage } from "../../../domain/rules/policy/allowlist.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import type { SigningKey } from "../../foundations/slots/signing-key.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { Parts } from "../parts.ts";
import type { ProfileTrust } from "./profile-trust.ts";

// Whether a key may sign under a profile. All of it runs before the key is used.

export interface Candidate {
  readonly chain: Path;
  readonly key: SigningKey | undefined;
  readonly inSoftware: boolean;
  readonly signal: AbortSignal | undefined;
}

export interface Eligible {
  /** With the profile's anchors and TSA. */
  readonly trust: Trust;
  /** The key's chain, completed from the profile's certificates. */
  readonly chain: Path;
  readonly facts: AuditFacts;
}

const TRUST_NAMES = {
  br: "the ICP-Brasil bundle",
  eu: "a CA in the EU trusted lists",
  us: "the AATL snapshot",
};

export async function pathTo(
  parts: Parts<"now" | "trust">,
  jurisdiction: Jurisdiction,
  trust: ProfileTrust,
  chain: Path,
  note = "",
) {
  const [leaf, ...issuers] = chain;
  const held = { certificates: [...issuers, ...(trust.intermediates ?? [])], crls: [], responses: [] };
  const question = {
    leaf,
    anchors: trust.anchors,
    held,
    at: parts.now(),
    revocation: undefined,
    responders: trust.responders,
  };
  try {
    checkSignerUsage(leaf);
    return { question, path: (await parts.trust.paths.check(question)).path };
  } catch (error) {
    if (!(error instanceof SealwrightError)) throw error;
    const message = `${named(leaf)} has no valid chain to ${TRUST_NAMES[jurisdiction]}. ${error.message}${note}`;
    throw violation(`${jurisdiction}.chain`, message, error);
  }
}

type Found = Awaited<ReturnType<typeof pathTo>>;

export async function checkNotRevoked(
  parts: Parts<"config" | "trust">,
  jurisdiction: Jurisdiction,
  { question, path }: Found,
): Promise<void> {
  const { revocation: online = ["ocsp", "crl"] } = parts.config.jurisdictions?.[jurisdiction] ?? {};
  if (online.length === 0) return;
  try {
    await parts.trust.paths.check({ ...question, anchors: path.slice(-1), revocation: { online } });
  } catch (error) {
    if (!hasCode(error, "cert_revoked", "revocation_unknown")) throw error;
    throw violation(`${jurisdiction}.revocation`, error.message, error);
  }
}

export const longer = (given: Path, found: Path) => (found.length > given.length ? found : given);
