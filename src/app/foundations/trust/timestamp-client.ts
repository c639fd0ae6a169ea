import { toBigInt } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { HashName } from "../../../domain/basics/hashes.ts";
import { timestampSignature } from "../../../domain/formats/cms/parsed-signature.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import { holdEvidence } from "../../../domain/pki/revocation/held.ts";
import {
  encodeQuery,
  queryMismatch,
  readReply,
  type TimestampQuery,
} from "../../../domain/pki/timestamp/protocol.ts";
import type { TimestampToken } from "../../../domain/pki/timestamp/token.ts";
import type { TsaConfig } from "../../config/types.ts";
import { throwIfAborted, untilAborted } from "../abort.ts";
import type { Settings } from "../settings.ts";
import type { TimestampJudge } from "./timestamp-judge.ts";

type Needs = Settings<"platform" | "crypto" | "limits" | "formatContext" | "now">;

const FIRST_PAUSE_MS = 100;

/** Gets RFC 3161 tokens, and lets none through that it has not checked in full. */
export class TimestampClient {
  readonly judge: TimestampJudge;
  readonly #settings: Needs;
  readonly #config: TsaConfig | undefined;

  constructor(settings: Needs, judge: TimestampJudge, config: TsaConfig | undefined) {
    this.#settings = settings;
    this.judge = judge;
    this.#config = config;
  }

  get hash(): HashName {
    return this.#config?.hash ?? "sha256";
  }

  /** Throws when there is no TSA to ask, so that a caller can find out before using a key. */
  requireConfigured(): TsaConfig & { url: string } {
    if (this.#config?.url) return { ...this.#config, url: this.#config.url };
    throw new SealwrightError(
      "tsa_not_configured",
      "This needs a timestamp. Set tsa.url and tsa.anchors in the config.",
    );
  }

  /**
   * Tries each URL in turn, and goes round again only for those whose failure may pass. A TSA that wants a pause
   * is waited for once the others have had their turn.
   */
  async timestamp(digest: Uint8Array, signal?: AbortSignal, hash = this.hash): Promise<TimestampToken> {
    const config = this.requireConfigured();
    const { paceOf } = await import("./tsa-pace.ts");
    const deadline = performance.now() + (config.maxWait ?? 60_000);
    let urls = [config.url, ...(config.fallbackUrls ?? [])];
    let first: SealwrightError | undefined;
    for (let round = 0; round <= (config.retries ?? 2) && urls.length > 0; round++) {
      if (round > 0)
        await untilAborted(
          new Promise((wake) => setTimeout(wake, FIRST_PAUSE_MS * 2 ** (round - 1))),
          signal,
        );
      const again: string[] = [];
      for (const url of urls) {
        throwIfAborted(signal);
        const waits = round > 0 || urls.length === 1;
        const ask = () => untilAborted(this.#ask(url, config, hash, digest), signal);
        try {
          return await paceOf(this.#settings.platform, url).run(ask, waits ? deadline : 0, signal);
        } catch (error) {
          if (!(error instanceof SealwrightError) || error.code === "aborted") throw error;
          first ??= error;
          if (error.details.transient && !(waits && error.details.throttled)) again.push(url);
        }
      }
      urls = again;
    }
    throw first;
  }

  async #ask(url: string, config: TsaConfig, hash: HashName, digest: Uint8Array): Promise<TimestampToken> {
    const { platform, crypto, limits } = this.#settings;
    const query = { hash, digest, nonce: toBigInt(crypto.random(8)) >> 1n, policy: config.policy };
    const authority = await platform.timestampAuthority(url, config);
    const token = readReply(await authority.request(encodeQuery(query)), limits);
    await this.#check(token, query, config);
    return token;
  }

  async #check(
    token: TimestampToken,
    query: TimestampQuery,
    { maxDrift = 300_000 }: TsaConfig,
  ): Promise<void> {
    const invalid = (reason: string, problem: string, cause?: unknown) =>
      new SealwrightError(
        "tsa_response_invalid",
        `The TSA's token ${problem} Check tsa.url and tsa.anchors.`,
        { reason },
        { cause },
      );
    const mismatch = queryMismatch(token, query);
    if (mismatch) throw invalid(mismatch, `has the wrong ${mismatch}.`);
    const now = this.#settings.now();
    if (Math.abs(token.time.getTime() - now.getTime()) > maxDrift) {
      const times = `${token.time.toISOString()}, and this machine's is ${now.toISOString()}`;
      throw new SealwrightError("tsa_stale", `The TSA's time is ${times}. Check the clock on both sides.`);
    }
    try {
      const offered = offeredEvidence(timestampSignature(token, undefined, this.#settings.formatContext));
      await this.judge.checkAuthority(token, holdEvidence(offered, this.#settings.limits), now, undefined);
    } catch (error) {
      throw error instanceof SealwrightError
        ? invalid(error.code, `does not pass: ${error.message}`, error)
        : error;
    }
  }
}
