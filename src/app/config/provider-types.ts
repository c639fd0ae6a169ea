import type { Secret } from "./shared-types.ts";

/** A secret, or a function that returns its current value. */
export type Credential = Secret | (() => string | Promise<string>);

/**
 * The service that holds a `remote` slot's keys. Each key's `label` is its name there. A `client` is that
 * provider's own SDK client, in place of one with the SDK's default credentials.
 *
 * @example
 * const provider: ProviderConfig = { type: "aws-kms", region: "eu-west-1" };
 */
export type ProviderConfig =
  | {
      readonly type: "aws-kms";
      readonly region?: string | undefined;
      readonly endpoint?: string | undefined;
      readonly client?: object | undefined;
    }
  | {
      readonly type: "google-kms";
      readonly endpoint?: string | undefined;
      readonly client?: object | undefined;
    }
  | {
      readonly type: "azure-key-vault";
      readonly url?: string | undefined;
      readonly client?: object | undefined;
    }
  | {
      /** HashiCorp Vault's or OpenBao's transit engine. */
      readonly type: "vault";
      readonly url: string;
      readonly token: Credential;
      /** Default `transit`. */
      readonly mount?: string | undefined;
      readonly namespace?: string | undefined;
    }
  | {
      /** The Cloud Signature Consortium's API. The PIN is the slot's. */
      readonly type: "csc";
      /** Up to and including `/csc/v1` or `/csc/v2`. */
      readonly url: string;
      readonly token: Credential;
      readonly otp?: Credential | "prompt" | undefined;
    };
