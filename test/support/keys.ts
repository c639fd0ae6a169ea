import { afterAll } from "vitest";
import { toPem } from "../../src/domain/encodings/der/pem.ts";
import { open } from "../../src/node.ts";
import { createTestSigner, startTestPki } from "../../src/testing.ts";

export const pemOf = (certificate) => toPem("CERTIFICATE", certificate.der);

/**
 * An instance that signs on WebCrypto and pins its own keys as subject "test", with a loopback CA, TSA,
 * OCSP responder and CRL. Await it at the top of a test file; it is closed after the file.
 * Signers are "signing" (RSA-2048), "ec" (P-256) and "ed" (Ed25519), unless `keys` says otherwise.
 */
export async function testInstance({ keys, config = {}, options = {} } = {}) {
  const opened = [];
  const pki = await startTestPki({ clock: options.clock });
  afterAll(async () => {
    await Promise.all([pki, ...opened].map((part) => part.close()));
  });
  const signer = await createTestSigner({
    pki,
    keys: keys ?? { signing: "RSA-2048", ec: "P-256", ed: "Ed25519" },
  });
  /** Another instance on the same keys, with some of the config or options replaced. */
  const reopen = async (changes = {}, more = {}) => {
    const sw = await open(
      { ...signer.config, ...config, ...changes },
      { tokens: signer.tokens, ...options, ...more },
    );
    opened.push(sw);
    return sw;
  };
  return { sw: await reopen(), reopen, pki, ...signer };
}
