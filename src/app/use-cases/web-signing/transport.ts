import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import type { Endpoint } from "../../../domain/rules/web-signing/endpoint.ts";
import type { UploadResult } from "../../../domain/rules/web-signing/protocol.ts";

export interface Download {
  readonly source: ByteSource;
  readonly contentType: string;
  /** Frees whatever holds the content. */
  release(): Promise<void>;
}

export interface Delivery {
  readonly body: ByteSource;
  readonly contentType: string;
  /** The answer is cut to this many bytes. */
  readonly keepBytes: number;
  readonly signal?: AbortSignal | undefined;
}

/** HTTPS to the caller's backend. Anything but a 2xx answer is a {@link TransferFailure}. */
export interface Transport {
  download(from: Endpoint, signal: AbortSignal): Promise<Download>;
  /** Sends once: it follows no redirect and never tries again. */
  send(to: Endpoint, delivery: Delivery): Promise<UploadResult>;
}

/** Its message reads well before "from uploadUrl", and holds no URL, header or body. */
export class TransferFailure extends Error {
  readonly timedOut: boolean;

  constructor(message: string, timedOut = false) {
    super(message);
    this.timedOut = timedOut;
  }
}
