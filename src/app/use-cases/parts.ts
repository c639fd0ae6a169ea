import type { PinnedRegistry } from "../../domain/rules/policy/pinned.ts";
import type { TrustPolicy } from "../../domain/rules/policy/policy.ts";
import type { AuditLog } from "../foundations/audit/audit-log.ts";
import type { Settings } from "../foundations/settings.ts";
import type { Keyring } from "../foundations/slots/keyring.ts";
import type { Trust } from "../foundations/trust/trust.ts";
import type { Jurisdictions } from "./jurisdiction.ts";

/** All that an opened config consists of. Only the public API and the ways in hold it whole. */
export interface AllParts extends Settings {
  readonly keyring: Keyring;
  /** The config's own: its `anchors` with the CA policy's bundle, and its TSA. */
  readonly trust: Trust;
  readonly policy: TrustPolicy;
  /** The registry, when the policy is the pinned one. */
  readonly pins: PinnedRegistry | undefined;
  readonly jurisdictions: Jurisdictions;
  readonly audit: AuditLog | undefined;
  readonly lifecycle: { closed: boolean };
}

/** The parts that a use case names as its needs. */
export type Parts<Name extends keyof AllParts> = Pick<AllParts, Name>;
