import { memorySource } from "../../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { readXml, type XmlElement } from "../../../../domain/encodings/xml/element.ts";
import { xades } from "../../../../domain/formats/xades/format.ts";
import { STRONG_ALGORITHMS } from "../../../../domain/pki/algorithms/registry.ts";
import { type Certificate, sameCertificate } from "../../../../domain/pki/x509/certificate.ts";
import { readScheme, type Scheme } from "../../../../domain/rules/jurisdiction/trusted-list.ts";
import type { TrustPolicy } from "../../../../domain/rules/policy/policy.ts";
import type { TrustChecking } from "../../../foundations/settings.ts";
import type { Parts } from "../../parts.ts";
import { runPipeline } from "../../verify/pipeline.ts";

interface SignedList {
  readonly scheme: Scheme;
  /** Of the signed content alone. */
  readonly root: XmlElement;
}

const signedByOneOf = (signers: readonly Certificate[]): TrustPolicy => ({
  resolve({ certificate: embedded, identifies }) {
    const certificate = signers.find((one) =>
      embedded ? sameCertificate(one, embedded) : identifies?.(one),
    );
    return certificate && { certificate, chain: [] };
  },
  validate: () => "scheme operator",
});

function asListFault(error: unknown): unknown {
  if (!(error instanceof SealwrightError) || error.code === "trust_list_invalid") return error;
  const problem =
    error.code === "unknown_signer"
      ? "is signed with a certificate that is not announced for it. Check the pinned signers"
      : `does not pass (${error.code}). Check that its address or mirror serves it unchanged`;
  return new SealwrightError(
    "trust_list_invalid",
    `The list ${problem}.`,
    { reason: error.code },
    { cause: error },
  );
}

/** What a list says of itself, before anything vouches for it. */
export function claimedScheme(parts: Parts<"limits">, bytes: Uint8Array): Scheme {
  try {
    return readScheme(readXml(bytes, parts.limits));
  } catch (error) {
    throw asListFault(error);
  }
}

/** Lists go through the one pipeline. The states choose their algorithms, so the config's list does not apply. */
export async function verifyList(
  parts: Parts<TrustChecking | "trust" | "policy">,
  bytes: Uint8Array,
  signers: readonly Certificate[],
): Promise<SignedList> {
  const options = { trustPolicy: signedByOneOf(signers), at: new Date(claimedScheme(parts, bytes).issued) };
  try {
    const { content } = await runPipeline(
      { ...parts, allowedAlgs: STRONG_ALGORITHMS, isAllowlistImplied: false },
      xades,
      memorySource(bytes),
      options,
    );
    const root = readXml(content, parts.limits);
    return { root, scheme: readScheme(root) };
  } catch (error) {
    throw asListFault(error);
  }
}
