import { isProduction } from "./adapters/out/production.ts";
import { SealwrightError } from "./domain/basics/errors/error.ts";
import { ALLOW_ALL } from "./domain/rules/policy/allow-all.ts";
import type { TrustPolicy } from "./domain/rules/policy/policy.ts";

export type { CertificateWish } from "./adapters/in/dev-pki/authority.ts";
export { startTestPki, type TestPki } from "./adapters/in/testing/test-pki.ts";
export { createTestSigner, type TestSigner } from "./adapters/in/testing/test-signer.ts";

/**
 * A trust policy that accepts anyone, under the name in their certificate. It refuses to start when
 * NODE_ENV is `production`.
 *
 * @example
 * await sw.pdf.verify(bytes, { trustPolicy: allowAll() });
 */
export function allowAll(): TrustPolicy {
  if (!isProduction()) return ALLOW_ALL;
  throw new SealwrightError(
    "invalid_config",
    "allowAll trusts any forger, and is for tests only. Pin your signers.",
  );
}
