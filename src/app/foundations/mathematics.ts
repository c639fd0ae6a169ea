import { printable } from "../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import type { ParsedSignature } from "../../domain/formats/common/signature.ts";
import type { PublicKey } from "../../domain/pki/algorithms/public-key.ts";
import { hashWeaknesses, keyWeaknesses, schemeFitsKey } from "../../domain/pki/algorithms/registry.ts";
import type { SignatureScheme } from "../../domain/pki/algorithms/scheme.ts";
import { decodeSignature } from "../../domain/pki/algorithms/signature-encoding.ts";
import { toSignedInput } from "./input.ts";
import type { Mathematics, Settings } from "./settings.ts";

type Needs = Settings<Mathematics>;

export const shownAlg = (alg: string): string => printable(alg.slice(0, 120));

export function unsupportedAlg(alg: string): SealwrightError {
  const message = `The algorithm ${shownAlg(alg)} is not supported. Have the document signed with RSA, ECDSA or EdDSA.`;
  return new SealwrightError("unsupported_alg", message, { alg: shownAlg(alg) });
}

export const signatureInvalid = (): SealwrightError =>
  new SealwrightError(
    "signature_invalid",
    "The signature does not match the signed bytes and the signer's key. Something was changed: ask for the original.",
  );

export const schemeOf = (
  settings: Settings<"algorithms">,
  { scheme, alg }: ParsedSignature,
): SignatureScheme | undefined => scheme ?? settings.algorithms.get(alg)?.scheme;

/** The names, such as SHA1 and RSA1024, that `allowedAlgs` must hold for this signature to pass. */
export function weaknessesOf(
  settings: Settings<"algorithms">,
  signature: ParsedSignature,
  key: PublicKey | undefined,
): string[] {
  const scheme = schemeOf(settings, signature);
  const hashes = [...(scheme ? [scheme.hash] : []), ...(signature.contentHashes ?? [])];
  return [...hashWeaknesses(hashes), ...(key ? keyWeaknesses(key) : [])];
}

/** Throws unless the signature value and every digest under it hold, whatever the trust, dates or strength. */
export async function checkMathematics(
  settings: Needs,
  signature: ParsedSignature,
  key: PublicKey,
): Promise<void> {
  if (signature.fault) throw signature.fault;
  const scheme = schemeOf(settings, signature);
  if (!scheme) throw unsupportedAlg(signature.alg);
  if (key.type === "unknown") throw unsupportedAlg("of the signer's key");
  const value =
    schemeFitsKey(scheme, key) && decodeSignature(signature.value, key, signature.encodingContext);
  // The value comes first, so that no digest or transform runs on the word of a forged structure.
  const input = await toSignedInput(settings, scheme, signature.signedInput(), scheme.family === "dsa");
  if (!value || !(await settings.crypto.verify(scheme, key, input, value))) throw signatureInvalid();
  await signature.checkContent?.();
}
