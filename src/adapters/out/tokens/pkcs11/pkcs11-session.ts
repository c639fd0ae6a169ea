import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { digestInfo, pkcs1Block, pssBlock } from "../../../../domain/pki/algorithms/rsa-padding.ts";
import { AttributeSet } from "../../../../domain/rules/token/attribute-set.ts";
import { ATTRIBUTES, type AttributeName, ObjectClass } from "../../../../domain/rules/token/attributes.ts";
import { type KeySpec, specAttributes, specOf } from "../../../../domain/rules/token/key-attributes.ts";
import {
  HASH_MECHANISMS,
  Mechanism,
  type MechanismChoice,
} from "../../../../domain/rules/token/mechanisms.ts";
import {
  type ObjectHandle,
  PIN_PAD,
  type Pin,
  type SignRequest,
  type TokenSession,
} from "../../../../ports/token.ts";
import { asBuffer } from "../../buffers.ts";
import { nativeCrypto } from "../../crypto/node/crypto.ts";
import type { CallOptions, DriverProcess } from "./driver-process.ts";
import type { WireMechanism } from "./messages.ts";
import { fromWire, secretAttributes, toWire } from "./wire-attributes.ts";

/** A person at a keypad, or a smart card making an RSA key, takes far longer than any other call. */
const PATIENT_MS = 300_000;
const GENERATORS = {
  rsa: Mechanism.rsaKeyPairGen,
  ec: Mechanism.ecKeyPairGen,
  ed25519: Mechanism.edwardsKeyPairGen,
};

function dataFor(
  { takes }: MechanismChoice,
  { scheme, publicKey, input }: SignRequest,
): Uint8Array | undefined {
  const { message, digest } = input;
  if (takes === "message" || !digest) return takes === "message" ? message : undefined;
  if (takes === "digest") return digest;
  if (takes === "digest-info") return digestInfo(scheme.hash, digest);
  if (scheme.family !== "rsa-pss") return pkcs1Block(digestInfo(scheme.hash, digest), publicKey.bits);
  return pssBlock(nativeCrypto, scheme, digest, nativeCrypto.random(scheme.saltLength), publicKey.bits);
}

function wireMechanism({ mechanism, takes }: MechanismChoice, { scheme }: SignRequest): WireMechanism {
  if (scheme.family !== "rsa-pss" || takes === "block") return { mechanism };
  const [hashAlg = 0, mgf = 0] = [HASH_MECHANISMS[scheme.hash]?.digest, HASH_MECHANISMS[scheme.mgfHash]?.mgf];
  return { mechanism, pss: { hashAlg, mgf, saltLen: scheme.saltLength } };
}

export class Pkcs11Session implements TokenSession {
  readonly #process: DriverProcess;
  readonly #handle: string;
  readonly #usual: CallOptions;
  readonly #choices: (request: SignRequest) => readonly MechanismChoice[];

  constructor(
    process: DriverProcess,
    handle: string,
    timeoutMs: number,
    choices: (request: SignRequest) => readonly MechanismChoice[],
  ) {
    this.#process = process;
    this.#handle = handle;
    this.#usual = { timeoutMs };
    this.#choices = choices;
  }

  #withPin(pin: Pin): [CallOptions, string] {
    const timeoutMs = pin === PIN_PAD ? Math.max(PATIENT_MS, this.#usual.timeoutMs) : this.#usual.timeoutMs;
    return [{ timeoutMs, carriesPin: true }, pin === PIN_PAD ? "" : pin];
  }

  login(pin: Pin): Promise<void> {
    const [options, text] = this.#withPin(pin);
    return this.#process.call(options, "login", this.#handle, text);
  }

  logout(): Promise<void> {
    return this.#process.call(this.#usual, "logout", this.#handle);
  }

  find(template: AttributeSet): Promise<ObjectHandle[]> {
    return this.#process.call(this.#usual, "find", this.#handle, toWire(template));
  }

  async read(object: ObjectHandle, names: readonly AttributeName[]): Promise<AttributeSet> {
    const types = names.map((name) => ATTRIBUTES[name][0]);
    return fromWire(names, await this.#process.call(this.#usual, "read", this.#handle, object, types));
  }

  create(template: AttributeSet): Promise<ObjectHandle> {
    return this.#process.call(this.#usual, "create", this.#handle, toWire(template));
  }

  importPrivateKey(template: AttributeSet, pkcs8: Uint8Array, publicKey: PublicKey): Promise<ObjectHandle> {
    const kind = specAttributes(specOf(publicKey)).pick(["CKA_KEY_TYPE", "CKA_EC_PARAMS"]);
    const whole = new AttributeSet({ CKA_CLASS: ObjectClass.privateKey }).with(kind).with(template);
    return this.#process.call(this.#usual, "create", this.#handle, [
      ...toWire(whole),
      ...secretAttributes(pkcs8),
    ]);
  }

  async generateKeyPair(spec: KeySpec, publicTemplate: AttributeSet, privateTemplate: AttributeSet) {
    if (spec.type === "ml-dsa")
      throw new SealwrightError(
        "mechanism_unsupported",
        "ML-DSA keys are not made through PKCS#11. Use a software slot.",
      );
    const exponent = new AttributeSet({
      CKA_PUBLIC_EXPONENT: spec.type === "rsa" ? Uint8Array.of(1, 0, 1) : undefined,
    });
    const options = { timeoutMs: Math.max(PATIENT_MS, this.#usual.timeoutMs) };
    const templates = [
      toWire(specAttributes(spec).with(exponent).with(publicTemplate)),
      toWire(privateTemplate),
    ] as const;
    const [publicKey, privateKey] = await this.#process.call(
      options,
      "generate",
      this.#handle,
      GENERATORS[spec.type],
      ...templates,
    );
    return { publicKey, privateKey };
  }

  update(object: ObjectHandle, changes: AttributeSet): Promise<void> {
    return this.#process.call(this.#usual, "update", this.#handle, object, toWire(changes));
  }

  destroy(object: ObjectHandle): Promise<void> {
    return this.#process.call(this.#usual, "destroy", this.#handle, object);
  }

  /** A token may list a mechanism that a given key forbids, so the next one is tried. No PIN has been sent by then. */
  async sign(key: ObjectHandle, request: SignRequest): Promise<Uint8Array> {
    const [options, pin] =
      request.contextPin === undefined ? [this.#usual, null] : this.#withPin(request.contextPin);
    let refusal: SealwrightError | undefined;
    for (const choice of this.#choices(request)) {
      const data = dataFor(choice, request);
      if (!data) continue;
      try {
        const hex = asBuffer(data).toString("hex");
        const signature = await this.#process.call(
          options,
          "sign",
          this.#handle,
          key,
          wireMechanism(choice, request),
          hex,
          pin,
        );
        return new Uint8Array(Buffer.from(signature, "hex"));
      } catch (error) {
        if (
          !(error instanceof SealwrightError) ||
          error.code !== "mechanism_unsupported" ||
          error.details.call !== "C_SignInit"
        )
          throw error;
        refusal = error;
      }
    }
    throw (
      refusal ??
      new SealwrightError(
        "mechanism_unsupported",
        "The token has no mechanism for this algorithm. Choose another.",
      )
    );
  }

  close(): Promise<void> {
    return this.#process.call(this.#usual, "closeSession", this.#handle).catch(() => {});
  }
}
