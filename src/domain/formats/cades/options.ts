import type { ByteSource } from "../../basics/bytes/source.ts";
import type { AttributeOptions } from "../../pki/cms/signed-attributes.ts";
import type { ReadOptions } from "../common/format.ts";

/**
 * How a CAdES signature is made.
 *
 * @example
 * const p7m = await sw.cms.sign(invoice, { packaging: "attached" });
 * const both = await sw.cms.sign(p7m, { cosign: true, signer: "board/chair" });
 */
export interface CmsSignOptions extends AttributeOptions, ReadOptions {
  /** `detached` (the default), or `attached`, which `enveloping` also means. */
  readonly packaging?: "detached" | "attached" | "enveloping" | undefined;
  /** The document is a CMS signature, and gets one more signer. A detached one needs its `payload`. */
  readonly cosign?: boolean | undefined;
}

/**
 * What verifying a CMS adds to the result.
 *
 * @example
 * const { content } = await sw.cms.verify(p7m);
 */
export interface CmsVerified {
  /** The attached content. It is read when first asked for. */
  readonly content?: Uint8Array;
  /** The same bytes, for content too large to hold. */
  readonly contentSource?: ByteSource;
}
