import type { WithPayload } from "../../../app/use-cases/documents.ts";
import type { Inspection } from "../../../app/use-cases/inspect/inspect.ts";
import type { InspectOptions } from "../../../app/use-cases/inspect/options.ts";
import type { SignOptions } from "../../../app/use-cases/sign/options.ts";
import type { Verification, VerifyOptions } from "../../../app/use-cases/verify/options.ts";

/** A format's own options. */
type Own = WithPayload & { readonly [option: string]: unknown };

/** How documents lie on disk. Most are one file each; an image is a folder, or two files side by side. */
export interface FileStorage {
  sign(input: string, output: string, options: SignOptions & Own): Promise<{ readonly format: string }>;
  verify(input: string, options: VerifyOptions & Own): Promise<Verification>;
  inspect(input: string, options: InspectOptions & Own): Promise<Inspection>;
}
