import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { Core } from "../../core.ts";
import { PathChecker, type PathQuestion } from "../../foundations/trust/path-checker.ts";
import { TimestampClient } from "../../foundations/trust/timestamp-client.ts";
import { TimestampJudge } from "../../foundations/trust/timestamp-judge.ts";
import { tsaOf } from "./stores.ts";

// A profile changes no use case: it hands them a core with its own anchors and TSA.

export interface ProfileTrust {
  readonly anchors: readonly Certificate[];
  /** For chains that come without them. */
  readonly intermediates?: readonly Certificate[] | undefined;
  /** A further condition on a path that is valid. */
  readonly accept?: ((path: Path, at: Date) => void) | undefined;
}

/** It asks the core's own checker, whose CRLs and OCSP responses it thereby shares. */
export class ProfilePaths extends PathChecker {
  readonly #inner: PathChecker;
  readonly #trust: ProfileTrust;

  constructor(core: Core, trust: ProfileTrust) {
    super(core);
    this.#inner = core.paths;
    this.#trust = trust;
  }

  override async check(question: PathQuestion) {
    const { intermediates = [], accept } = this.#trust;
    const held = { ...question.held, certificates: [...question.held.certificates, ...intermediates] };
    const asked = { ...question, held };
    // First, so that no address is followed on the word of a CA that is no longer accepted.
    if (accept) accept((await this.#inner.check({ ...asked, revocation: undefined })).path, question.at);
    return this.#inner.check(asked);
  }
}

/** For signing and extending. `trust` adds to the config's anchors, so that validation data can be gathered. */
export function signingCore(core: Core, jurisdiction: Jurisdiction, trust: ProfileTrust): Core {
  const { config, anchors } = tsaOf(core, jurisdiction);
  const paths = new ProfilePaths(core, trust);
  const tsa = new TimestampClient(core, new TimestampJudge(core, paths, anchors), config);
  return { ...core, paths, tsa, anchors: [...core.anchors, ...trust.anchors] };
}
