import type { ByteSource } from "../../basics/bytes/source.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import type { ReadOptions } from "../common/format.ts";

/**
 * What a detached JAdES signature is checked against.
 *
 * @example
 * await sw.jades.verify(jws, { payload: body, httpHeaders: { "(request-target)": "post /payments", ...headers } });
 */
export interface JadesReadOptions extends ReadOptions {
  /** For a signature over several objects, the content for each name. */
  readonly payloads?: Readonly<Record<string, Uint8Array | ByteSource>> | undefined;
  /** For a signature over an HTTP message, whose body is the payload: its headers, and `(request-target)`. */
  readonly httpHeaders?: Readonly<Record<string, string>> | undefined;
  /** For `verify`: the HTTP headers that must be signed. `digest` always must, when there is a body. */
  readonly requiredHeaders?: readonly string[] | undefined;
}

/**
 * How a JAdES signature is made.
 *
 * @example
 * const signed = await sw.jades.sign(order, { baseline: "lt", mimeType: "application/json" });
 */
export interface JadesSignOptions extends Omit<JadesReadOptions, "requiredHeaders"> {
  /** `attached` (the default), which `enveloping` also means, or `detached`. */
  readonly packaging?: "attached" | "enveloping" | "detached" | undefined;
  /** Default: `compact` at baseline B, and `flattened` above it. */
  readonly serialization?: "compact" | "flattened" | "general" | undefined;
  /** Names the detached content in `sigD`. */
  readonly mechanism?: "ObjectIdByURI" | "ObjectIdByURIHash" | undefined;
  /** The name that `mechanism` gives the content. Default `document`. */
  readonly fileName?: string | undefined;
  /** The content's media type, which is signed. */
  readonly mimeType?: string | undefined;
  /** Writes the time as `sigT` in place of `iat`, as banks' profiles demand. */
  readonly sigT?: boolean | undefined;
  /** The document is a JAdES signature, and gets one more signer. A detached one needs its `payload`. */
  readonly cosign?: boolean | undefined;
  /** Added to the protected header. Those that Sealwright writes itself are reserved. */
  readonly extraHeaders?: Readonly<Record<string, unknown>> | undefined;
  /** The explicit signature policy. */
  readonly policy?: SignaturePolicy | undefined;
  /** `origin`, `receipt`, `delivery`, `sender`, `approval`, `creation`, an OID or a URI. */
  readonly commitment?: string | undefined;
  /** A role that the signer claims. */
  readonly role?: string | undefined;
}
