import type { Jurisdiction } from "../../domain/basics/jurisdictions.ts";
import type { Level } from "../../domain/rules/jurisdiction/options.ts";
import type { Input } from "../foundations/input.ts";
import type { Inspection } from "../use-cases/inspect/inspect.ts";
import type { InspectOptions } from "../use-cases/inspect/options.ts";
import { operation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";
import type { SignOptions } from "../use-cases/sign/options.ts";
import type { Verification, VerifyOptions } from "../use-cases/verify/options.ts";
import { documentApi } from "./documents.ts";
import { late } from "./late.ts";

/**
 * How an image is signed.
 *
 * @example
 * const both = await sw.oci.sign(manifest, { jurisdiction: "us", referrer });
 */
export interface OciSignOptions extends SignOptions {
  /** The image's referrer so far. Its other envelopes are kept; one of the same jurisdiction is replaced. */
  readonly referrer?: Input | undefined;
}

/**
 * How an image is verified.
 *
 * @example
 * await sw.oci.verify(manifest, referrer, { jurisdiction: "eu", expectedSubject: "acme" });
 */
export interface OciVerifyOptions extends VerifyOptions {
  /** This jurisdiction's envelope must be there, and the others are left aside. By default, all must pass. */
  readonly jurisdiction?: Jurisdiction | undefined;
}

/**
 * Where a signature is in the referrer, and what its signer declared.
 *
 * @example
 * for (const { envelope } of signatures) console.log(envelope.annotation, envelope.level);
 */
export interface OciEnvelopeReport {
  /** The digest of the signed manifest. */
  readonly digest: string;
  readonly annotation: string;
  readonly jurisdiction: Jurisdiction | null;
  /** The signer's own word. To have it judged, inspect with a jurisdiction. */
  readonly level: Level | null;
  readonly mode: "production" | "development";
}

/**
 * An image that passed.
 *
 * @example
 * const { subject, signatures } = await sw.oci.verify(manifest, referrer);
 */
export interface OciVerification extends Verification {
  readonly signatures: readonly (Verification["signatures"][number] & {
    readonly envelope: OciEnvelopeReport;
  })[];
}

/**
 * Container images. The signatures go on a referrer manifest, so the image and its digest stay as they are.
 *
 * @example
 * const referrer = await sw.oci.sign(manifest, { jurisdiction: "eu" });
 * const { subject } = await sw.oci.verify(manifest, referrer);
 */
export interface OciApi {
  /** Takes the exact bytes of a manifest or an index, and returns those of the referrer. */
  sign(manifest: Input, options?: OciSignOptions): Promise<Uint8Array>;
  verify(manifest: Input, referrer: Input, options?: OciVerifyOptions): Promise<OciVerification>;
  /** Like `inspect`. With a jurisdiction, it reports on that envelope alone. */
  inspect(manifest: Input | undefined, referrer: Input, options?: InspectOptions): Promise<Inspection>;
}

export function ociApi(parts: AllParts): OciApi {
  const generic = documentApi<OciSignOptions, Pick<OciVerifyOptions, "jurisdiction">, OciVerification>(
    parts,
    "oci",
  );
  return {
    sign: generic.sign,
    verify: (manifest, referrer, options) => generic.verify(referrer, { ...options, payload: manifest }),
    inspect: (manifest, referrer, options = {}) =>
      operation(parts, options, () =>
        late.inspectDocument(parts, referrer, { ...options, format: "oci", payload: manifest }),
      ),
  };
}
