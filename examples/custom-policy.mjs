// A trust policy of your own: partners from a table, each with a limit on what it may pay.
import { open, policyHelpers, SealwrightError } from "sealwright/node";
import { createTestSigner } from "sealwright/testing";

const { config, tokens, certificates } = await createTestSigner();
const partners = new Map([[certificates.signing.spkiSha256, { name: "acme", limit: 1000 }]]);

const trustPolicy = {
  // The hint is the sender's own claim. This is the allowlist gate: no mathematics runs unless it passes.
  resolve: ({ certificate }) =>
    partners.has(certificate?.spkiSha256) ? { certificate, chain: [] } : undefined,
  validate(certificate, _chain, { options }) {
    const { name, limit } = partners.get(certificate.spkiSha256);
    if (!(options.amount <= limit))
      throw new SealwrightError("untrusted_signer", `${name} may pay up to ${limit}.`);
    return policyHelpers.keyUsageIncludes(certificate, "nonRepudiation") ? name : undefined;
  },
};

const sw = await open({ ...config, trustPolicy }, { tokens });
for (const amount of [500, 5000]) {
  const body = JSON.stringify({ amount });
  const verifying = sw.jws.verify(await sw.jws.sign(body), body, { policyOptions: { amount } });
  console.log(
    await verifying.then(
      ({ subject }) => `${amount}: signed by ${subject}`,
      ({ code }) => `${amount}: ${code}`,
    ),
  );
}
await sw.close();
