import type { NamedResponders } from "../../../domain/pki/revocation/ocsp-status.ts";
import { readCertificates } from "../../config/values.ts";
import type { Settings } from "../settings.ts";

/** Those of `revocation.responders`. A CA is its key and its name. */
export function configuredResponders({ config, platform }: Settings<"config" | "platform">): NamedResponders {
  const entries = (config.revocation?.responders ?? []).map((entry, index) => {
    const read = (key: keyof typeof entry) =>
      readCertificates(entry[key], platform.files, ["revocation", "responders", index, key]);
    return { certificates: read("certificates"), issuers: read("issuers") };
  });
  return ({ spkiSha256, subject }) =>
    entries
      .filter(({ issuers }) =>
        issuers.some((ca) => ca.spkiSha256 === spkiSha256 && ca.subject.key === subject.key),
      )
      .flatMap(({ certificates }) => certificates);
}

export const bothResponders =
  (some: NamedResponders, more: NamedResponders | undefined): NamedResponders =>
  (issuer, times) => [...some(issuer, times), ...(more?.(issuer, times) ?? [])];
