import type { PublicKey } from "../domain/pki/algorithms/public-key.ts";
import type { SignatureScheme } from "../domain/pki/algorithms/scheme.ts";
import type { AttributeSet } from "../domain/rules/token/attribute-set.ts";
import type { AttributeName } from "../domain/rules/token/attributes.ts";
import type { KeySpec } from "../domain/rules/token/key-attributes.ts";
import type { SignedInput } from "./crypto.ts";

/** Names an object until the token is removed or its driver restarts. */
export type ObjectHandle = string;

/** The PIN is entered on the reader's own keypad. */
export const PIN_PAD = Symbol("PIN pad");
export type Pin = string | typeof PIN_PAD;

export interface TokenInfo {
  readonly label: string;
  readonly manufacturer: string;
  readonly model: string;
  readonly serial: string;
  readonly loginRequired: boolean;
  readonly hasPinPad: boolean;
  readonly pinState: "ok" | "count_low" | "final_try" | "locked";
}

export type TokenMatch = { readonly slotId: number } | { readonly tokenLabel: string };

export interface SignRequest {
  readonly scheme: SignatureScheme;
  readonly publicKey: PublicKey;
  /** Has the digest unless the scheme is EdDSA, and the message whenever `signsDigests` is false. */
  readonly input: SignedInput;
  /** The key's CKA_ALLOWED_MECHANISMS. No other mechanism is tried, unless there are none. */
  readonly allowedMechanisms?: readonly number[] | undefined;
  /** A token that can stop a call under way does so when this fires. */
  readonly signal?: AbortSignal | undefined;
  /** For a CKA_ALWAYS_AUTHENTICATE key. */
  readonly contextPin?: Pin | undefined;
}

/**
 * One operation at a time. As in PKCS#11, a login holds for all of a token's sessions until the last one
 * closes. `session_lost`, `slot_not_logged_in`, `token_not_present`, `driver_crashed` and `driver_timeout`
 * tell the caller that its sessions and handles are void.
 */
export interface TokenSession {
  login(pin: Pin): Promise<void>;
  logout(): Promise<void>;
  find(template: AttributeSet): Promise<ObjectHandle[]>;
  /** Attributes that the object lacks or hides are left out. */
  read(object: ObjectHandle, names: readonly AttributeName[]): Promise<AttributeSet>;
  /** The attribute sets that the object had before, oldest first. PKCS#11 has no such call. */
  history?(object: ObjectHandle): Promise<readonly AttributeSet[]>;
  /** A certificate or a public key. */
  create(template: AttributeSet): Promise<ObjectHandle>;
  importPrivateKey(template: AttributeSet, pkcs8: Uint8Array, publicKey: PublicKey): Promise<ObjectHandle>;
  generateKeyPair(
    spec: KeySpec,
    publicTemplate: AttributeSet,
    privateTemplate: AttributeSet,
  ): Promise<{ publicKey: ObjectHandle; privateKey: ObjectHandle }>;
  update(object: ObjectHandle, changes: AttributeSet): Promise<void>;
  destroy(object: ObjectHandle): Promise<void>;
  /** An ECDSA signature is r‖s. */
  sign(key: ObjectHandle, request: SignRequest): Promise<Uint8Array>;
  /** Never fails: a session that is already gone is closed. */
  close(): Promise<void>;
}

/**
 * A place where keys live, such as `createTestSigner` makes. It is not for implementing.
 *
 * @example
 * const { config, tokens } = await createTestSigner();
 */
export interface Token {
  info(): Promise<TokenInfo>;
  /** False when the token, or a key with those allowed mechanisms, must hash the message itself. @internal */
  signsDigests(scheme: SignatureScheme, allowedMechanisms?: readonly number[]): Promise<boolean>;
  /** The mechanisms that it offers. Absent where it is not limited to a list. @internal */
  mechanisms?(): Promise<ReadonlySet<number>>;
  /** A way to name each token that its driver shows now. Absent where there is no driver. @internal */
  neighbours?(): Promise<TokenMatch[]>;
  /** @internal */
  openSession(): Promise<TokenSession>;
}
