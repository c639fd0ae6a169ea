import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import type { NamedResponders } from "../../../domain/pki/revocation/ocsp-status.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { TsaConfig } from "../../config/shared-types.ts";
import { readCertificates } from "../../config/values.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import { bothResponders } from "../../foundations/trust/named-responders.ts";
import { PathChecker, type PathQuestion } from "../../foundations/trust/path-checker.ts";
import type { Paths } from "../../foundations/trust/paths.ts";
import { TimestampClient } from "../../foundations/trust/timestamp-client.ts";
import { TimestampJudge } from "../../foundations/trust/timestamp-judge.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { Parts } from "../parts.ts";

type Needs = Parts<TrustChecking | "trust">;

export interface ProfileTrust {
  readonly anchors: readonly Certificate[];
  /** For chains that come without them. */
  readonly intermediates?: readonly Certificate[] | undefined;
  readonly responders?: NamedResponders | undefined;
  /** A further condition on a path that is valid. */
  readonly accept?: ((path: Path, at: Date) => void) | undefined;
}

/** It asks the config's own checker, whose CRLs and OCSP responses it thereby shares. */
export class ProfilePaths extends PathChecker {
  readonly #inner: Paths;
  readonly #trust: ProfileTrust;

  constructor(parts: Needs, trust: ProfileTrust) {
    super(parts, bothResponders(parts.trust.paths.responders, trust.responders));
    this.#inner = parts.trust.paths;
    this.#trust = trust;
  }

  override async check(question: PathQuestion) {
    const { intermediates = [], accept, responders } = this.#trust;
    const held = { ...question.held, certificates: [...question.held.certificates, ...intermediates] };
    const asked = { ...question, held, responders };
    // First, so that no address is followed on the word of a CA that is no longer accepted.
    if (accept) accept((await this.#inner.check({ ...asked, revocation: undefined })).path, question.at);
    return this.#inner.check(asked);
  }
}

/** The profile's own TSA, or else the top-level one. */
export interface ProfileTsa {
  readonly config: TsaConfig | undefined;
  readonly anchors: readonly Certificate[];
}

export function tsaOf(
  { config, platform }: Parts<"config" | "platform">,
  jurisdiction: Jurisdiction,
): ProfileTsa {
  const own = config.jurisdictions?.[jurisdiction]?.tsa;
  const path = own ? ["jurisdictions", jurisdiction, "tsa", "anchors"] : ["tsa", "anchors"];
  return {
    config: own ?? config.tsa,
    anchors: readCertificates((own ?? config.tsa)?.anchors, platform.files, path),
  };
}

/** For signing and extending. `added` adds to the config's anchors, so that validation data can be gathered. */
export function signingTrust(parts: Needs, { config, anchors }: ProfileTsa, added: ProfileTrust): Trust {
  const paths = new ProfilePaths(parts, added);
  const tsa = new TimestampClient(parts, new TimestampJudge(parts, paths, anchors), config);
  return { paths, tsa, anchors: [...parts.trust.anchors, ...added.anchors] };
}

/** For inspecting, where the jurisdiction's anchors take the place of the config's. */
export const inspectingTrust = (parts: Needs, own: ProfileTrust, judge: TimestampJudge): Trust => ({
  anchors: own.anchors,
  paths: new ProfilePaths(parts, own),
  tsa: new TimestampClient(parts, judge, undefined),
});
