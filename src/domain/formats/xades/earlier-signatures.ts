import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { isExternal, loadXml, SignedXml } from "./signed-xml.ts";
import { isFault, type XmlSignature } from "./structure.ts";

/** How many of the signature's references into its own document do not hold. */
async function brokenReferences(xml: SignedXml, signature: XmlSignature): Promise<number> {
  let broken = 0;
  try {
    for (const reference of xml.allReferences(signature)) {
      if (!isExternal(reference) && !(await xml.digestMatches(reference))) broken++;
    }
    return broken;
  } catch (error) {
    if (!isFault(error)) throw error;
    return Number.POSITIVE_INFINITY;
  }
}

/** Tries each earlier signature on the changed document, since its transforms alone decide what it permits. */
export async function refuseToBreak(before: SignedXml, changed: ByteSource, remedy: string): Promise<void> {
  const after = new SignedXml(loadXml(changed, before.context), before.options, before.context);
  for (const [index, signature] of before.signatures.entries()) {
    const kept = after.signatures.find(({ value }) => equalBytes(value, signature.value));
    const broken = kept ? await brokenReferences(after, kept) : Number.POSITIVE_INFINITY;
    if (broken === 0 || broken <= (await brokenReferences(before, signature))) continue;
    throw new SealwrightError(
      "would_break_signature",
      `Signature ${index + 1} in the document covers the place that would change, and its transforms allow no addition. ${remedy}`,
      { signature: index },
    );
  }
}
