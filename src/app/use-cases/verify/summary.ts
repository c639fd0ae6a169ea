import type { ContainedFile } from "../../../domain/formats/common/files.ts";
import type { Verification } from "./options.ts";

/**
 * A verification without the bytes that were signed.
 *
 * @example
 * const { subject, files }: VerificationSummary = await sw.verifyFile("contract.asice");
 */
export interface VerificationSummary extends Verification {
  /** A container's data files. Each signer has signed them all. */
  readonly files?: readonly Pick<ContainedFile, "name" | "size" | "mimeType">[];
}

export const summaryOf = ({ subject, signatures, files }: VerificationSummary): VerificationSummary => ({
  subject,
  signatures,
  ...(files && { files: files.map(({ name, size, mimeType }) => ({ name, size, mimeType })) }),
});
