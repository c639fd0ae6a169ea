import { reading } from "../../basics/errors/error.ts";
import { malformed } from "../../encodings/der/header.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { sequence } from "../../encodings/der/write.ts";
import { readSignatureIdentifier, signatureIdentifier } from "../../pki/algorithms/identifier.ts";
import type { SignatureScheme } from "../../pki/algorithms/scheme.ts";
import type { NewSigner } from "../../pki/cms/build.ts";
import { type Certificate, parseCertificate } from "../../pki/x509/certificate.ts";

/** Packs a signer that still lacks its signature into one value, for a format's prepared state. */
export function packSigner(
  chain: readonly Certificate[],
  scheme: SignatureScheme,
  signedAttributes: Uint8Array,
): Uint8Array {
  return sequence(signatureIdentifier(scheme), signedAttributes, ...chain.map(({ der }) => der));
}

export function unpackSigner(packed: Uint8Array, signature: Uint8Array): NewSigner {
  return reading("prepared_state_mismatch", "The prepared state", () => {
    const fields = parseDer(packed).fields();
    const { scheme } = readSignatureIdentifier(fields.next());
    if (!scheme) throw malformed("its algorithm is unknown");
    const signedAttributes = fields.next().raw;
    const leaf = parseCertificate(fields.next().raw);
    const issuers = fields.rest().map(({ raw }) => parseCertificate(raw));
    return { scheme, signedAttributes, signature, chain: [leaf, ...issuers] };
  });
}
