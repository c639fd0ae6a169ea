import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Algorithm, EncodingContext } from "../../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../../domain/pki/algorithms/scheme.ts";
import { encodeSignature } from "../../../domain/pki/algorithms/signature-encoding.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import type { SignedInput } from "../../../ports/crypto.ts";
import { untilAborted } from "../../foundations/abort.ts";
import {
  type AlgorithmChoice,
  algorithmAdvice,
  chooseAlgorithm,
} from "../../foundations/allowed-algorithms.ts";
import { type StreamInput, toSignedInput } from "../../foundations/input.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { FoundKey } from "../../foundations/slots/find-key.ts";
import { noCertificate } from "../../foundations/slots/find-key.ts";
import { chainWarning, purposeWarning } from "../../foundations/slots/key-warnings.ts";
import type { SigningKey } from "../../foundations/slots/signing-key.ts";
import type { Span } from "../../foundations/spans.ts";
import type { Parts } from "../parts.ts";
import type { KeyOptions } from "./options.ts";

type Needs = Parts<Mathematics | "allowedAlgs" | "keyring">;

/** A key that has been found, with the algorithm that it will use for one call. */
export interface Signer {
  readonly key: SigningKey;
  readonly identity: FoundKey;
  readonly algorithm: Algorithm;
  /**
   * Hands the completed chain to `accept`, and warns if it is still incomplete after that: a jurisdiction
   * may know the issuers. Throws if the key has no certificate.
   */
  withChain<T extends { readonly chain: Path }>(accept: (chain: Path) => Promise<T>): Promise<T>;
  /** The message, or its digest where that is enough for the token. */
  reduce(input: StreamInput): Promise<SignedInput & { size: number }>;
  sign(input: SignedInput, encodingContext: EncodingContext): Promise<Uint8Array>;
}

export async function resolveSigner(
  parts: Needs,
  options: KeyOptions,
  span: Span,
  choose = (key: PublicKey, choice: AlgorithmChoice) => chooseAlgorithm(parts, key, choice),
): Promise<Signer> {
  const { signal } = options;
  span.facts.signer = parts.keyring.key(options.signer).signer;
  const key = await parts.keyring.keyToSignWith(options.signer, { signal, span });
  Object.assign(span.metadata, { slotRef: key.slot.name, keyRef: key.name });
  span.facts.signer = key.signer;
  const identity = await key.identity({ signal, span });
  const choice = await key.algorithmChoice(identity, options.alg);
  const algorithm = choose(identity.publicKey, choice);
  const { scheme } = algorithm;
  span.metadata.alg = span.facts.alg = algorithm.name;
  span.facts.certificateSha256 = identity.chain?.[0].sha256;
  span.facts.certificateSubject = identity.chain?.[0].subject.text;
  const misuse = identity.chain && purposeWarning(key.signer, identity.chain[0]);
  if (misuse) key.warn(misuse, options.onWarning);
  const signsDigests =
    !signsMessage(scheme) &&
    (await (await key.slot.token()).signsDigests(scheme, identity.allowedMechanisms));

  /** A token may list a mechanism, and still refuse it for one key. */
  function withAdvice(error: unknown): never {
    if (!hasCode(error, "mechanism_unsupported") || error.details.rv === undefined) throw error;
    const canDo = (other: Algorithm) =>
      other.scheme.family !== scheme.family && choice.canDo?.(other) !== false;
    const advice = algorithmAdvice(parts, identity.publicKey, { ...choice, canDo });
    const message = `The token refuses ${algorithm.name} for ${key.signer} (${error.details.rv}). ${advice}`;
    throw new SealwrightError(error.code, message, error.details);
  }

  return {
    key,
    identity,
    algorithm,
    async withChain(accept) {
      if (!identity.chain) throw noCertificate(key.signer);
      const { chain, gap } = await untilAborted(key.completed(identity.chain), signal);
      const accepted = await accept(chain);
      if (gap && accepted.chain.length <= chain.length)
        key.warn(chainWarning(key.signer, gap), options.onWarning);
      return accepted;
    },
    reduce: (input) => toSignedInput(parts, scheme, input, !signsDigests, signal),
    async sign({ message, digest }, encodingContext) {
      if (!message && !signsDigests) {
        const reason = signsMessage(scheme) ? `${algorithm.name} signs` : "This token signs only";
        throw new SealwrightError(
          "invalid_digest",
          `${reason} whole messages. Pass the bytes, not their digest.`,
        );
      }
      span.metadata.encodingContext = encodingContext;
      const input = message
        ? { message, digest: signsDigests ? parts.crypto.digest(scheme.hash, message) : undefined }
        : { digest };
      const raw = await key.sign(identity, scheme, input as SignedInput, { signal, span }).catch(withAdvice);
      return encodeSignature(raw, identity.publicKey, encodingContext);
    },
  };
}

export const NOTHING_TO_SIGN =
  "The input is empty, so the signature is over no content. Check where it came from.";
