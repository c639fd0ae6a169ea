import { hasCode } from "../../../domain/basics/errors/error.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import { describeKey, type PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Algorithm } from "../../../domain/pki/algorithms/scheme.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import {
  brazilAlgorithms,
  inSigningPeriod,
  newestPolicy,
  policyById,
} from "../../../domain/rules/jurisdiction/brazil-policies.ts";
import { checkAssurance } from "../../../domain/rules/jurisdiction/intent.ts";
import type { ProfileOptions } from "../../../domain/rules/jurisdiction/options.ts";
import {
  envelopeFormat,
  formatOptions,
  type Profile,
  type ProfileRequest,
  resolveProfile,
} from "../../../domain/rules/jurisdiction/profile.ts";
import { violation } from "../../../domain/rules/jurisdiction/refusals.ts";
import type { Core } from "../../core.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import type { SigningKey } from "../../foundations/slots/signing-key.ts";
import { type AlgorithmChoice, chooseAlgorithm } from "../sign/choose-algorithm.ts";
import { type Admitted, admitToBundle, admitToLists, type Candidate } from "./admission.ts";
import { checkFreshness } from "./eu-standing.ts";
import { QualifiedTimestampClient } from "./listed-timestamps.ts";
import { signingCore } from "./profile-core.ts";
import { storesOf } from "./stores.ts";

const NO_TRUST = { anchors: [] };

/** How one signature is made under a profile. It notes what it finds in `facts`, for the audit log. */
export class SigningPlan {
  readonly profile: Profile;
  /** With the profile's TSA. */
  readonly core: Core;
  readonly #opened: Core;
  readonly #format: string;
  readonly #facts: AuditFacts;

  constructor(core: Core, format: string, profile: Profile, facts: AuditFacts) {
    const { jurisdiction, level, baseline, intent } = profile;
    this.profile = profile;
    this.core = signingCore(core, jurisdiction, NO_TRUST);
    this.#opened = core;
    this.#format = envelopeFormat(format);
    this.#facts = Object.assign(facts, {
      jurisdiction,
      baseline,
      level: level ?? undefined,
      policy: profile.policy ?? undefined,
      policyId: this.#policy?.id,
      intent: intent?.statement,
      ial: intent?.ial ?? undefined,
      aal: intent?.aal ?? undefined,
    });
  }

  get #policy() {
    return newestPolicy(this.#format, this.profile.policy ?? undefined);
  }

  /** Whether the signature gets AD-RV's references. */
  get references(): boolean {
    return this.profile.policy === "AD-RV";
  }

  /** The request, with what the format must write. It refuses what is wrong before any slot is opened. */
  async options<Request extends ProfileRequest & { signingTime?: Date | undefined }>(
    request: Request,
  ): Promise<Request> {
    const { jurisdiction, level } = this.profile;
    const policy = this.#policy;
    if (policy && !inSigningPeriod(policy, request.signingTime ?? this.core.now())) {
      const period = `${policy.notBefore.toISOString().slice(0, 10)} to ${policy.notAfter.toISOString().slice(0, 10)}`;
      throw violation(
        "br.policy_period",
        `${policy.name} may be signed under only from ${period}. Check the time.`,
      );
    }
    const options = { ...request, ...formatOptions(this.#format, this.profile, request) };
    const stores = storesOf(this.#opened);
    if (level === "ades" || level === "qes") stores.eu.requireConfigured();
    else if (jurisdiction === "br" || level === "aatl")
      await stores[jurisdiction === "br" ? "br" : "us"].required();
    return options;
  }

  readonly choose = (core: Core, key: PublicKey, choice: AlgorithmChoice): Algorithm => {
    if (this.profile.jurisdiction !== "br") return chooseAlgorithm(core, key, choice);
    const listed = brazilAlgorithms(this.#format);
    const asked = choice.requested ?? choice.pinned;
    const rule = `ICP-Brasil's policies list only ${listed.join(", ")}`;
    if (asked !== undefined && !listed.includes(asked))
      throw violation("br.algorithm", `${rule}. Choose one of those, or leave the algorithm out.`);
    try {
      const narrowed = listed.filter((name) => choice.narrowed?.includes(name) ?? true);
      return chooseAlgorithm(core, key, { ...choice, narrowed });
    } catch (error) {
      if (asked !== undefined || !hasCode(error, "incompatible_alg")) throw error;
      const remedy =
        key.type === "rsa" ? "Add RS256 to allowedAlgs." : "Allow one that does, or use an RSA key.";
      throw violation(
        "br.algorithm",
        `${rule}, and no allowed one of them fits the ${describeKey(key)} key. ${remedy}`,
      );
    }
  };

  #admitChain(candidate: Candidate): Promise<Admitted> | Admitted {
    const { jurisdiction, level } = this.profile;
    if (jurisdiction === "br") return admitToBundle(this.#opened, "br", candidate);
    if (level === "aatl") return admitToBundle(this.#opened, "us", candidate);
    if (level === "ades" || level === "qes") return admitToLists(this.#opened, level, candidate);
    return { core: this.core, chain: candidate.chain, facts: {} };
  }

  /** Throws unless this key may sign under the profile. A remote key has no `key`. */
  async admit(chain: Path, key: SigningKey | undefined, signal: AbortSignal | undefined): Promise<Admitted> {
    const { intent } = this.profile;
    if (intent) {
      Object.assign(this.#facts, { identityIal: key?.config.ial, identityAal: key?.config.aal });
      checkAssurance(intent, key?.config ?? {}, key && `slots.${key.slot.name}.keys.${key.name}`);
    }
    const admitted = await this.#admitChain({
      chain,
      signal,
      inSoftware: key?.slot.config.type === "software",
    });
    Object.assign(this.#facts, admitted.facts);
    return admitted;
  }
}

export const profileOf = (core: Core, format: string, request: ProfileRequest): Profile =>
  resolveProfile(format, request, core.config.jurisdictions?.us?.intent);

/** Extending takes the profile's TSA and anchors. It judges no signer: the signature is already made. */
export async function planExtension(
  core: Core,
  format: string,
  request: ProfileOptions,
  signatures: readonly ParsedSignature[],
) {
  const { jurisdiction, level } = resolveProfile(format, { ...request, baseline: "t" });
  const stores = storesOf(core);
  const references = signatures.every(({ policy }) => policyById(policy?.id)?.name === "AD-RV");
  if (jurisdiction !== "eu")
    return { core: signingCore(core, jurisdiction, await stores[jurisdiction].current()), references };
  if (level !== "ades" && level !== "qes") {
    const anchors = (await stores.eu.cached())?.index.authorities ?? [];
    return { core: signingCore(core, "eu", { anchors }), references };
  }
  const lists = await stores.eu.current();
  checkFreshness(lists.listOfLists, level, core.now());
  const signing = signingCore(core, "eu", { anchors: lists.index.authorities });
  return {
    core: level === "qes" ? { ...signing, tsa: new QualifiedTimestampClient(signing, lists) } : signing,
    references,
  };
}
