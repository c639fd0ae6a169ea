import { asSealwrightError } from "../../domain/basics/errors/error.ts";
import { JURISDICTIONS } from "../../domain/basics/jurisdictions.ts";
import type { Certificate } from "../../domain/pki/x509/certificate.ts";
import { PinnedRegistry } from "../../domain/rules/policy/pinned.ts";
import type { TrustPolicy } from "../../domain/rules/policy/policy.ts";
import { checkBootRules } from "../config/boot-rules.ts";
import type { Config } from "../config/types.ts";
import { deepFreeze, readCertificates } from "../config/values.ts";
import type { OpenOptions, Platform } from "../foundations/platform.ts";
import type { Settings } from "../foundations/settings.ts";
import { settingsOf } from "../foundations/settings.ts";
import { Keyring } from "../foundations/slots/keyring.ts";
import { caPolicy } from "../foundations/trust/ca-policy.ts";
import type { Paths } from "../foundations/trust/paths.ts";
import { latePaths } from "../foundations/trust/paths.ts";
import { TimestampClient } from "../foundations/trust/timestamp-client.ts";
import { TimestampJudge } from "../foundations/trust/timestamp-judge.ts";
import { jurisdictionsOf } from "../use-cases/jurisdictions/registry.ts";
import type { AllParts } from "../use-cases/parts.ts";
import { checkedOpenOptions } from "./open-options.ts";

function createPolicy(settings: Settings, paths: Paths): { policy: TrustPolicy; bundle: Certificate[] } {
  const { trustPolicy = { type: "pinned" } } = settings.config;
  const { files } = settings.platform;
  if ("resolve" in trustPolicy) return { policy: trustPolicy, bundle: [] };
  if (trustPolicy.type === "ca") {
    const bundle = readCertificates(trustPolicy.caBundle, files, ["trustPolicy", "caBundle"]);
    return { policy: caPolicy(settings, paths, trustPolicy, bundle), bundle };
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
function timestampAnchors({ config, platform: { files } }: Settings): Certificate[] {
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

export async function closeParts(parts: AllParts): Promise<void> {
  parts.lifecycle.closed = true;
  await parts.keyring.close();
  await parts.audit?.settled();
  await parts.platform.close();
}

/** `config` must already have the right shape; the boot rules are checked here. */
export async function openParts(config: Config, platform: Platform, given: OpenOptions): Promise<AllParts> {
  const options = checkedOpenOptions(config, given);
  const { files } = platform;
  checkBootRules(config, files, platform.crypto, Object.keys(options.tokens ?? {}));
  const settings = settingsOf(deepFreeze(config), platform, options);
  const paths = latePaths(settings);
  const judge = new TimestampJudge(settings, paths, timestampAnchors(settings));
  const { policy, bundle } = createPolicy(settings, paths);
  const trust = {
    anchors: [...readCertificates(config.anchors, files, ["anchors"]), ...bundle],
    paths,
    tsa: new TimestampClient(settings, judge, config.tsa),
  };
  const parts: AllParts = {
    ...settings,
    trust,
    policy,
    pins: policy instanceof PinnedRegistry ? policy : undefined,
    jurisdictions: jurisdictionsOf({ ...settings, trust, policy }),
    keyring: await Keyring.open(settings, options.tokens),
    audit: config.audit && new (await import("../foundations/audit/audit-log.ts")).AuditLog(settings),
    lifecycle: { closed: false },
  };
  try {
    if (!options.lazy) await Promise.all([parts.keyring.openEagerSlots(), parts.audit?.store()]);
  } catch (error) {
    await closeParts(parts);
    throw asSealwrightError(error);
  }
  return parts;
}
