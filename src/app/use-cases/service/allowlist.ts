import { fromBase64, toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import { sha256Hex } from "../../../domain/rules/policy/pinned.ts";
import { type AllowedSigner, notYours, type Tenant } from "../../../domain/rules/service/tenant.ts";
import { recorded } from "../../foundations/audit/recorded.ts";
import { checkRoom } from "./identities.ts";
import type { Service } from "./service.ts";

export interface AllowRequest {
  readonly subject: string;
  readonly spkiSha256?: string | undefined;
  /** PEM or base64, and never a path. */
  readonly certificate?: string | undefined;
}

function entryOf({ subject, spkiSha256: given, certificate }: AllowRequest): AllowedSigner {
  if (certificate !== undefined && given === undefined) {
    const [{ spkiSha256, der }] = loadCertificates(fromBase64(certificate) ?? certificate);
    return { spkiSha256, subject, certificate: toBase64(der) };
  }
  const spkiSha256 = certificate === undefined ? sha256Hex(given ?? "") : undefined;
  if (spkiSha256) return { spkiSha256, subject, certificate: null };
  throw new SealwrightError("invalid_request", "Send either certificate, or spkiSha256 as 64 hex digits.");
}

export async function allow({ parts, store }: Service, tenant: Tenant, request: AllowRequest) {
  const entry = entryOf(request);
  const { spkiSha256, subject } = entry;
  const others = (await store.allowlist.list(tenant.name)).filter((one) => one.spkiSha256 !== spkiSha256);
  checkRoom(others, "allowlist entries");
  await recorded(parts, "allowlist.add", { actor: tenant.name, spkiSha256, subject }, () =>
    store.allowlist.add(tenant.name, entry),
  );
  return entry;
}

export async function disallow({ parts, store }: Service, tenant: Tenant, hash: string): Promise<void> {
  const spkiSha256 = sha256Hex(hash);
  if (!spkiSha256) throw notYours("allowlist entry");
  await recorded(parts, "allowlist.remove", { actor: tenant.name, spkiSha256 }, async () => {
    if (!(await store.allowlist.remove(tenant.name, spkiSha256))) throw notYours("allowlist entry");
  });
}
