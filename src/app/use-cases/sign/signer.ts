import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Algorithm, EncodingContext } from "../../../domain/pki/algorithms/scheme.ts";
import { encodeSignature } from "../../../domain/pki/algorithms/signature-encoding.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import type { SignedInput } from "../../../ports/crypto.ts";
import { type AlgorithmChoice, chooseAlgorithm } from "../../foundations/allowed-algorithms.ts";
import { type StreamInput, toSignedInput } from "../../foundations/input.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { FoundKey } from "../../foundations/slots/find-key.ts";
import { noCertificate } from "../../foundations/slots/find-key.ts";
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
  /** Throws if the key has no certificate. */
  certifiedChain(): Path;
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
  const key = parts.keyring.key(options.signer);
  Object.assign(span.metadata, { slotRef: key.slot.name, keyRef: key.name });
  span.facts.signer = key.signer;
  const identity = await key.identity({ signal, span });
  const choice = { requested: options.alg, pinned: key.config.alg, narrowed: key.slot.config.allowedAlgs };
  const algorithm = choose(identity.publicKey, choice);
  const { scheme } = algorithm;
  span.metadata.alg = span.facts.alg = algorithm.name;
  span.facts.certificateSha256 = identity.chain?.[0].sha256;
  span.facts.certificateSubject = identity.chain?.[0].subject.text;
  const signsDigests = scheme.family !== "eddsa" && (await (await key.slot.token()).signsDigests(scheme));
  return {
    key,
    identity,
    algorithm,
    certifiedChain() {
      if (identity.chain) return identity.chain;
      throw noCertificate(key.signer);
    },
    reduce: (input) => toSignedInput(parts, scheme, input, !signsDigests, signal),
    async sign({ message, digest }, encodingContext) {
      if (!message && !signsDigests) {
        const reason = scheme.family === "eddsa" ? "EdDSA signs" : "This token signs only";
        throw new SealwrightError(
          "invalid_digest",
          `${reason} whole messages. Pass the bytes, not their digest.`,
        );
      }
      span.metadata.encodingContext = encodingContext;
      const input = message
        ? { message, digest: signsDigests ? parts.crypto.digest(scheme.hash, message) : undefined }
        : { digest };
      const raw = await key.sign(identity, scheme, input as SignedInput, { signal, span });
      return encodeSignature(raw, identity.publicKey, encodingContext);
    },
  };
}
