import { toPem } from "../../../domain/encodings/der/pem.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { Clock } from "../../../ports/clock.ts";
import type { CertificateWish } from "../dev-pki/authority.ts";
import { servePki } from "../dev-pki/server.ts";

/**
 * A throwaway CA, with a real TSA, OCSP responder and CRL on loopback.
 *
 * @example
 * const sw = await open({ ...config, tsa: pki.tsa, anchors: pki.ca });
 */
export interface TestPki {
  readonly url: string;
  /** The CA's certificate, as PEM. */
  readonly ca: string;
  /** Ready for the config's `tsa`. */
  readonly tsa: { readonly url: string; readonly anchors: string };
  issue(wish: CertificateWish): Promise<Certificate>;
  /** From now, or from `at`. */
  revoke(certificate: Certificate, at?: Date): void;
  close(): Promise<void>;
}

/**
 * Starts a {@link TestPki} on a free port, or on `port`.
 *
 * @example
 * const pki = await startTestPki();
 * afterAll(() => pki.close());
 */
export async function startTestPki({
  port = 0,
  clock,
}: {
  port?: number;
  clock?: Clock;
} = {}): Promise<TestPki> {
  const { createMembers, DevAuthority } = await import("../dev-pki/authority.ts");
  const now = () => clock?.now() ?? new Date();
  const revoked = new Map<bigint, Date>();
  const { authority, close } = await servePki(
    port,
    async (url) => new DevAuthority(await createMembers(url, now()), url, now, () => revoked),
  );
  const ca = toPem("CERTIFICATE", authority.members.ca.certificate.der);
  return {
    url: authority.url,
    ca,
    tsa: { url: `${authority.url}/tsa`, anchors: ca },
    issue: (wish) => authority.issue(wish),
    revoke: (certificate, at = now()) => void revoked.set(certificate.serialNumber, at),
    close,
  };
}
