import { readSignatureIdentifier, signatureIdentifier } from "../algorithms/identifier.ts";
import type { SignatureScheme } from "../algorithms/scheme.ts";
import { malformed } from "../der/header.ts";
import { parseDer } from "../der/node.ts";
import { sequence } from "../der/write.ts";
import { reading } from "../errors/error.ts";
import { type Certificate, parseCertificate } from "../x509/certificate.ts";
import type { NewSigner } from "./build.ts";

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
