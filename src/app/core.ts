import { JURISDICTIONS } from "../domain/basics/jurisdictions.ts";
import type { Certificate } from "../domain/pki/x509/certificate.ts";
import { PinnedRegistry } from "../domain/rules/policy/pinned.ts";
import type { TrustPolicy } from "../domain/rules/policy/policy.ts";
import { checkBootRules } from "./config/boot-rules.ts";
import type { Config } from "./config/types.ts";
import { deepFreeze, readCertificates } from "./config/values.ts";
import { AuditLog } from "./foundations/audit/audit-log.ts";
import type { OpenOptions, Platform } from "./foundations/platform.ts";
import { type Base, createBase } from "./foundations/settings.ts";
import { Keyring } from "./foundations/slots/keyring.ts";
import { caPolicy } from "./foundations/trust/ca-policy.ts";
import { PathChecker } from "./foundations/trust/path-checker.ts";
import { TimestampClient } from "./foundations/trust/timestamp-client.ts";
import { TimestampJudge } from "./foundations/trust/timestamp-judge.ts";

/** One opened config: everything that the use cases work with. */
export interface Core extends Base {
  readonly keyring: Keyring;
  readonly paths: PathChecker;
  readonly tsa: TimestampClient;
  readonly policy: TrustPolicy;
  /** The registry, when the policy is the pinned one. */
  readonly pins: PinnedRegistry | undefined;
  /** Signers' roots: the config's `anchors`, and the CA policy's bundle. */
  readonly anchors: readonly Certificate[];
  readonly audit: AuditLog | undefined;
  readonly lifecycle: { closed: boolean };
}

function createPolicy(base: Base, paths: PathChecker): { policy: TrustPolicy; bundle: Certificate[] } {
  const { trustPolicy = { type: "pinned" } } = base.config;
  const { files } = base.platform;
  if ("resolve" in trustPolicy) return { policy: trustPolicy, bundle: [] };
  if (trustPolicy.type === "ca") {
    const bundle = readCertificates(trustPolicy.caBundle, files, ["trustPolicy", "caBundle"]);
    return { policy: caPolicy(base, paths, trustPolicy, bundle), bundle };
  }
  const policy = new PinnedRegistry();
  for (const [index, pin] of (trustPolicy.pins ?? []).entries()) {
    const [certificate] = readCertificates(pin.certificate, files, [
      "trustPolicy",
      "pins",
      index,
      "certificate",
    ]);
    policy.put(certificate ?? pin.spkiSha256 ?? "", pin.subject, { kid: pin.kid });
  }
  return { policy, bundle: [] };
}

/** A TSA that a profile signs with is believed by every verification. */
function timestampAnchors({ config, platform: { files } }: Base): Certificate[] {
  const ofProfiles = JURISDICTIONS.flatMap((name) =>
    readCertificates(config.jurisdictions?.[name]?.tsa?.anchors, files, [
      "jurisdictions",
      name,
      "tsa",
      "anchors",
    ]),
  );
  return [...readCertificates(config.tsa?.anchors, files, ["tsa", "anchors"]), ...ofProfiles];
}

export async function closeCore(core: Core): Promise<void> {
  core.lifecycle.closed = true;
  await core.keyring.close();
  await core.audit?.settled();
  await core.platform.close();
}

/** `config` must already have the right shape; the boot rules are checked here. */
export async function openCore(config: Config, platform: Platform, options: OpenOptions): Promise<Core> {
  const { files } = platform;
  checkBootRules(config, files, platform.crypto, Object.keys(options.tokens ?? {}));
  const base = createBase(deepFreeze(config), platform, options);
  const paths = new PathChecker(base);
  const judge = new TimestampJudge(base, paths, timestampAnchors(base));
  const { policy, bundle } = createPolicy(base, paths);
  const core: Core = {
    ...base,
    paths,
    policy,
    pins: policy instanceof PinnedRegistry ? policy : undefined,
    anchors: [...readCertificates(config.anchors, files, ["anchors"]), ...bundle],
    tsa: new TimestampClient(base, judge, config.tsa),
    keyring: new Keyring(base, options.tokens),
    audit: config.audit && new AuditLog(base),
    lifecycle: { closed: false },
  };
  try {
    if (!options.lazy) await Promise.all([core.keyring.openEagerSlots(), core.audit?.store()]);
  } catch (error) {
    await closeCore(core);
    throw error;
  }
  return core;
}
