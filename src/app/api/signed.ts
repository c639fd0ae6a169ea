import type { Core } from "../core.ts";
import { formatNamed } from "../formats.ts";
import type { Input } from "../foundations/input.ts";
import type { OciSignOptions } from "../use-cases/images/oci-api.ts";
import type { Signed } from "../use-cases/sign/sign-document.ts";
import { observedSignature, type WithPayload } from "./observed.ts";
import { operation } from "./operation.ts";

/**
 * Signs in a format given by name, `oci` included, and returns the envelope together with the signer's
 * chain, the signature's timestamp, the mode and the profile. `options` may hold the format's own.
 */
export function signWithDetails(
  core: Core,
  format: string,
  input: Input,
  options: OciSignOptions & WithPayload,
): Promise<Signed> {
  return operation(core, options, async () =>
    format === "oci"
      ? (await import("../use-cases/images/images.ts")).signImage(core, input, options)
      : observedSignature(core, await formatNamed(core, format), input, options),
  );
}
