import { hasCode } from "../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { SignatureScheme } from "../../../domain/pki/algorithms/scheme.ts";
import { normalizeTokenSignature } from "../../../domain/pki/algorithms/signature-encoding.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { usableMechanisms } from "../../../domain/rules/token/mechanisms.ts";
import type { SignedInput } from "../../../ports/crypto.ts";
import type { TokenSession } from "../../../ports/token.ts";
import type { KeyConfig } from "../../config/types.ts";
import { readCertificates } from "../../config/values.ts";
import { throwIfAborted } from "../abort.ts";
import type { AlgorithmChoice } from "../allowed-algorithms.ts";
import type { Settings } from "../settings.ts";
import { type CompletedChain, completeChain } from "./complete-chain.ts";
import { type FoundKey, findKey, mismatchedCertificate } from "./find-key.ts";
import type { Slot, UseOptions } from "./slot.ts";

/** How long a completed chain is kept, and how long a failure to complete one. */
const KEEP_MS = { complete: 86_400_000, incomplete: 300_000 };

interface Completion {
  /** The hashes of the chain that it started from. */
  readonly of: string;
  readonly result: Promise<CompletedChain>;
  until: number;
}

interface Resolution {
  readonly generation: number;
  readonly found: Promise<FoundKey>;
  /** The public keys and schemes under which a signature from this handle has verified. */
  readonly proven: Map<SignatureScheme, PublicKey>;
}

/** One `slot/key`: finds the key once per login, signs with it, and proves that it matches its certificate. */
export class SigningKey {
  readonly slot: Slot;
  readonly name: string;
  readonly config: KeyConfig;
  /** `slot/key`. */
  readonly signer: string;
  readonly #settings: Settings;
  readonly #supplied: readonly Certificate[];
  readonly #warned = new Set<string>();
  #resolution: Resolution | undefined;
  #completion: Completion | undefined;
  /** Signatures that each need the PIN go one by one, so that a wrong one costs one try. */
  #turn: Promise<unknown> = Promise.resolve();
  #rejection: { error: unknown } | undefined;

  constructor(settings: Settings, slot: Slot, name: string, config: KeyConfig) {
    this.#settings = settings;
    this.slot = slot;
    this.name = name;
    this.config = config;
    this.signer = `${slot.name}/${name}`;
    this.#supplied = readCertificates(config.chain, settings.platform.files, [
      "slots",
      slot.name,
      "keys",
      name,
      "chain",
    ]);
  }

  /** After the token's objects have changed. */
  forget(): void {
    this.#resolution = undefined;
  }

  #current(): Resolution | undefined {
    return this.#resolution?.generation === this.slot.generation ? this.#resolution : undefined;
  }

  #resolve(session: TokenSession): Resolution {
    const current = this.#current();
    if (current) return current;
    const found = findKey(session, this.config, this.signer, this.#supplied, this.#settings.now());
    const resolution = { generation: this.slot.generation, found, proven: new Map() };
    this.#resolution = resolution;
    // Neither a failure nor a missing certificate is remembered: an operator may be about to mend it.
    const drop = () => this.#resolution === resolution && this.forget();
    found.then(({ chain }) => chain || drop(), drop);
    return resolution;
  }

  /** The key's certificate and public key. */
  identity(options: UseOptions): Promise<FoundKey> {
    const find = () => this.slot.use((session) => this.#resolve(session).found, options);
    return this.#current()?.found.catch(find) ?? find();
  }

  /** The key's chain with the issuers that its slot lacks. It outlives a login, and holds no session. */
  completed(own: Path): Promise<CompletedChain> {
    const of = own.map(({ sha256 }) => sha256).join();
    const now = this.#settings.now().getTime();
    if (this.#completion?.of === of && now < this.#completion.until) return this.#completion.result;
    const completion = { of, result: completeChain(this.#settings, own), until: now + KEEP_MS.incomplete };
    completion.result.then(
      ({ gap }) => {
        if (!gap) completion.until = now + KEEP_MS.complete;
      },
      () => {
        completion.until = now;
      },
    );
    this.#completion = completion;
    return completion.result;
  }

  /** A call's own listener hears each time; the instance's `warn` only once. */
  warn(message: string, onWarning: ((message: string) => void) | undefined): void {
    if (typeof onWarning === "function") onWarning(message);
    else if (!this.#warned.has(message)) {
      this.#warned.add(message);
      this.#settings.warn(message);
    }
  }

  /** What the config, the token and the key itself leave to choose from. */
  async algorithmChoice({ allowedMechanisms }: FoundKey, requested?: string): Promise<AlgorithmChoice> {
    const offered = await (await this.slot.token()).mechanisms?.();
    const isLimited = offered !== undefined || Boolean(allowedMechanisms?.length);
    return {
      requested,
      pinned: this.config.alg,
      narrowed: this.slot.config.allowedAlgs,
      canDo: ({ scheme }) => !isLimited || usableMechanisms(scheme, offered, allowedMechanisms).length > 0,
    };
  }

  /** `identity` is what the document was prepared with; the signature is checked against that. */
  sign(
    identity: FoundKey,
    scheme: SignatureScheme,
    input: SignedInput,
    options: UseOptions,
  ): Promise<Uint8Array> {
    const { publicKey } = identity;
    const loan = this.#settings.platform.pinScope.getStore();
    const signOn = async (session: TokenSession) => {
      const { found, proven } = this.#resolve(session);
      const { handle, alwaysAuthenticate, allowedMechanisms } = await found;
      throwIfAborted(options.signal);
      const request = { scheme, publicKey, input, allowedMechanisms, signal: options.signal };
      const raw = alwaysAuthenticate
        ? await this.slot.withContextPin(loan, (contextPin) =>
            session.sign(handle, { ...request, contextPin }),
          )
        : await session.sign(handle, request);
      const signature = normalizeTokenSignature(raw, publicKey);
      if (proven.get(scheme) === publicKey) return signature;
      if (!(await this.#settings.crypto.verify(scheme, publicKey, input, signature)))
        throw mismatchedCertificate(this.signer);
      proven.set(scheme, publicKey);
      return signature;
    };
    const use = () => this.slot.use(signOn, options);
    return identity.alwaysAuthenticate ? this.#inTurn(use, loan === undefined) : use();
  }

  /** Calls that were already waiting when the configured PIN was rejected fail with it, unasked. */
  #inTurn(work: () => Promise<Uint8Array>, usesConfiguredPin: boolean): Promise<Uint8Array> {
    const before = this.#rejection;
    const result = this.#turn.then(() => {
      if (usesConfiguredPin && this.#rejection !== before) throw this.#rejection?.error;
      return work();
    });
    this.#turn = result.catch((error: unknown) => {
      if (usesConfiguredPin && hasCode(error, "pin_incorrect") && error !== this.#rejection?.error)
        this.#rejection = { error };
    });
    return result;
  }
}
