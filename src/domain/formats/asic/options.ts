import type { AttributeOptions } from "../../pki/cms/signed-attributes.ts";
import type { ContainedFile } from "../common/files.ts";

/**
 * How a container is signed.
 *
 * @example
 * const container = await sw.asic.sign(pdf, { fileName: "contract.pdf", role: "Director" });
 */
export interface AsicSignOptions extends AttributeOptions {
  /** The name of a single file in its new container. The default is "document", with `.pdf` or `.xml` if it is one. */
  readonly fileName?: string | undefined;
  /** The media type of a single file. The default goes by its name. */
  readonly mimeType?: string | undefined;
  /** The default is that of the container's signatures, or else `xades`. */
  readonly signatureFormat?: "xades" | "cades" | undefined;
}

/**
 * What verifying a container adds to the result.
 *
 * @example
 * const { files } = await sw.asic.verify(container);
 */
export interface AsicVerified {
  /** Every data file. Each signer has signed them all. */
  readonly files: readonly ContainedFile[];
}
