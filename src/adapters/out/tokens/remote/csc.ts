// The Cloud Signature Consortium's API, versions 1 and 2.

import { configError } from "../../../../app/config/config-error.ts";
import type { ProviderConfig } from "../../../../app/config/provider-types.ts";
import type { SlotConfig } from "../../../../app/config/types.ts";
import { fromBase64, toBase64 } from "../../../../domain/basics/bytes/encodings.ts";
import { hasCode, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { HASHES } from "../../../../domain/basics/hashes.ts";
import type { Http } from "../../network/http.ts";
import { leafAmong } from "../held/held-key.ts";
import type { SlotSurroundings } from "../held/secrets.ts";
import { pinOf, valueOfCredential } from "../held/secrets.ts";
import { Batches, whenAllAborted } from "./csc-batches.ts";
import type { CscCredential } from "./csc-credential.ts";
import { readCredential, signAlgoFor } from "./csc-credential.ts";
import { unexpected } from "./failures.ts";
import type { JsonCall } from "./json-service.ts";
import { jsonCalls, listAt } from "./json-service.ts";
import type { Provider } from "./provider.ts";
import { schemesFitting } from "./provider.ts";
import type { RemoteRequest } from "./remote-key.ts";

const NAME = "The signing service";
/** A person may have to find a code first. */
const TIMEOUT_MS = 180_000;
/** An authorization is not used so late that it could expire on the way. */
const MARGIN_MS = 5000;

type CscConfig = ProviderConfig & { type: "csc" };

/** One credential's authorizations and signatures. */
class CscSigner {
  readonly #call: JsonCall;
  readonly #credentialID: string;
  readonly #credential: CscCredential;
  readonly #isV2: boolean;
  readonly #factors: { pin(): Promise<string | undefined>; otp(): Promise<string> };
  #held: { readonly SAD: unknown; left: number; readonly until: number } | undefined;
  /** A wrong PIN is never sent twice: a few tries lock the credential. */
  #rejectedPin: string | undefined;

  constructor(
    call: JsonCall,
    credentialID: string,
    credential: CscCredential,
    isV2: boolean,
    factors: { pin(): Promise<string | undefined>; otp(): Promise<string> },
  ) {
    this.#call = call;
    this.#credentialID = credentialID;
    this.#credential = credential;
    this.#isV2 = isV2;
    this.#factors = factors;
  }

  async signAll(requests: readonly RemoteRequest[]): Promise<unknown[]> {
    const signal = whenAllAborted(requests);
    const { scheme } = requests[0] as RemoteRequest;
    const digests = requests.map(({ digest }) => toBase64(digest));
    const { oid } = HASHES[scheme.hash];
    const hashes = this.#isV2 ? { hashes: digests, hashAlgorithmOID: oid } : { hash: digests };
    const SAD = this.#credential.isAuthorizedByToken
      ? undefined
      : await this.#authorization(digests.length, hashes, signal);
    const body = {
      credentialID: this.#credentialID,
      SAD,
      ...hashes,
      ...(!this.#isV2 && { hashAlgo: oid }),
      ...signAlgoFor(this.#credential, scheme),
    };
    const { signatures } = await this.#call("signatures/signHash", body, signal).catch((error: unknown) => {
      if (!hasCode(error, "remote_throttled")) this.#held = undefined;
      throw error;
    });
    if (listAt(signatures).length !== digests.length)
      throw unexpected(NAME, "returned another number of signatures than were asked for");
    return listAt(signatures).map((text) => fromBase64(String(text)));
  }

  /** Where an authorization is not bound to its digests, one serves until it is used up. */
  async #authorization(count: number, hashes: object, signal: AbortSignal): Promise<unknown> {
    const { bindsDigests, multisign } = this.#credential;
    if (bindsDigests || !this.#held || this.#held.left < count || performance.now() > this.#held.until) {
      const numSignatures = bindsDigests ? count : multisign;
      const { SAD, expiresIn = 3600 } = await this.#authorize(
        { numSignatures, ...(bindsDigests && hashes) },
        signal,
      );
      if (typeof SAD !== "string") throw unexpected(NAME, "gave no authorization");
      this.#held = {
        SAD,
        left: numSignatures,
        until: performance.now() + 1000 * Number(expiresIn) - MARGIN_MS,
      };
    }
    this.#held.left -= count;
    return this.#held.SAD;
  }

  async #authorize(wanted: object, signal: AbortSignal) {
    const { needsPin, otp } = this.#credential;
    const credentialID = this.#credentialID;
    const PIN = needsPin ? await this.#factors.pin() : undefined;
    if (needsPin && !PIN)
      throw new SealwrightError("pin_required", `${NAME} wants a PIN. Set the slot's pin.`);
    const refused = () =>
      new SealwrightError(
        "pin_incorrect",
        `${NAME} refused the ${otp ? "PIN or the one-time code" : "PIN"}. Check it: a few wrong tries lock the credential.`,
      );
    if (PIN && PIN === this.#rejectedPin) throw refused();
    if (otp === "online")
      await this.#call(
        this.#isV2 ? "credentials/getChallenge" : "credentials/sendOTP",
        { credentialID, ...(this.#isV2 && { authObjectID: "OTP" }) },
        signal,
      );
    const given = Object.entries({ PIN, OTP: otp && (await this.#factors.otp()) }).filter(
      ([, value]) => value,
    );
    const factors = this.#isV2
      ? { authData: given.map(([id, value]) => ({ id, value })) }
      : Object.fromEntries(given);
    return this.#call("credentials/authorize", { credentialID, ...wanted, ...factors }, signal).catch(
      (error: unknown) => {
        const reason = error instanceof SealwrightError ? String(error.details.reason) : "";
        if (!/^invalid_(?:pin|otp|authentication_data)$/.test(reason)) throw error;
        if (reason === "invalid_pin" || !otp) this.#rejectedPin = PIN;
        throw refused();
      },
    );
  }
}

export function csc(
  slot: SlotConfig,
  { url, token, otp }: CscConfig,
  http: Http,
  surroundings: SlotSurroundings,
): Provider {
  const path = ["slots", surroundings.name, "provider"];
  const version = /\/v([12])\/*$/.exec(url)?.[1];
  if (!version) throw configError([...path, "url"], "must end in /csc/v1 or /csc/v2");
  const call = jsonCalls(
    { name: NAME, url, token, headers: (secret) => ({ authorization: `Bearer ${secret}` }) },
    http,
    surroundings,
  );
  async function code(): Promise<string> {
    if (!otp)
      throw configError(
        [...path, "otp"],
        'is required: the credential wants a one-time code. Set it to "prompt", or to a function',
      );
    return otp === "prompt"
      ? surroundings.prompt("the one-time code")
      : valueOfCredential(otp, surroundings.files, [...path, "otp"]);
  }
  return {
    name: NAME,
    defaultTimeoutMs: TIMEOUT_MS,
    async open({ label: credentialID }, signal) {
      const credential = readCredential(
        await call("credentials/info", { credentialID, certificates: "chain", authInfo: true }, signal),
      );
      const { certificates, multisign } = credential;
      const { publicKey } = leafAmong(certificates, undefined, `the credential ${credentialID}`);
      const signer = new CscSigner(call, credentialID, credential, version === "2", {
        pin: () => pinOf(slot, credentialID, surroundings),
        otp: code,
      });
      const batches = new Batches(multisign, (requests) => signer.signAll(requests));
      const schemes = schemesFitting(publicKey, (scheme) => signAlgoFor(credential, scheme) !== undefined);
      return { publicKey, certificates, schemes, sign: (request) => batches.sign(request) };
    },
  };
}
