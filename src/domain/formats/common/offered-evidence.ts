import { embeddedEvidence } from "../../pki/cms/evidence.ts";
import { mergeEvidence, skippingDamaged } from "../../pki/revocation/held.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import type { ParsedSignature } from "./signature.ts";

/** Everything that the document offers for a signature, including what its timestamp tokens carry. */
export function offeredEvidence(signature: ParsedSignature): Evidence {
  const inTokens = (signature.timestamps ?? []).flatMap(({ token: { signedData } }) =>
    skippingDamaged(() => signedData.signers.map((signer) => embeddedEvidence(signedData, signer))),
  );
  const hinted = { certificates: signature.hint.certificates, crls: [], ocspResponses: [] };
  return mergeEvidence([hinted, ...(signature.evidence ? [signature.evidence] : []), ...inTokens]);
}
