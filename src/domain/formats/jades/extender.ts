import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf } from "../../basics/hashes.ts";
import type { ExtendContext, Extender } from "../common/format.ts";
import { malformedJws } from "../jws/header.ts";
import { namesCertificate } from "./claims.ts";
import { evidenceItems, isClear, pkiObject, writeItem } from "./etsi-u.ts";
import type { JadesReadOptions } from "./options.ts";
import { type JadesSignature, readJades } from "./read.ts";
import { withItems } from "./rewrite.ts";
import { stampedInput } from "./timestamps.ts";

function checkExtendable({ unreadable, items, header }: JadesSignature): void {
  if (unreadable) throw unreadable;
  if (isClear(items) && items.some(({ text }) => text !== undefined))
    throw malformedJws("mixes clear and base64url items in etsiU");
  if (namesCertificate(header)) return;
  throw new SealwrightError(
    "missing_required_header",
    "The JWS does not name its certificate in the protected header, so it cannot be made a JAdES. Sign it anew.",
    { header: "x5t#S256" },
  );
}

/** A step that adds items to the `etsiU` of each signature in scope. */
const adding =
  (itemsFor: (signature: JadesSignature, context: ExtendContext) => Promise<object[]>) =>
  async (document: ByteSource, options: JadesReadOptions, context: ExtendContext): Promise<ByteSource> => {
    const { serialized, signatures } = await readJades(document, options, context);
    const added: unknown[][] = [];
    for (const signature of signatures) {
      const isInScope = !context.fresh || equalBytes(signature.parsed.value, context.fresh);
      if (isInScope) checkExtendable(signature);
      const items = isInScope ? await itemsFor(signature, context) : [];
      added.push(items.map((item) => writeItem(item, signature.items)));
    }
    return added.some((items) => items.length > 0) ? withItems(serialized, added) : document;
  };

async function stamp(name: string, signature: JadesSignature, context: ExtendContext): Promise<object[]> {
  const token = await context.timestamp(
    await digestOf(context.hashing, context.hash, ...stampedInput(name, signature)),
  );
  return [{ [name]: { tstTokens: [pkiObject(token.der)] } }];
}

export const jadesExtender: Extender<JadesReadOptions> = {
  addTimestamps: adding(async (signature, context) =>
    signature.items.some(({ name }) => name === "sigTst" || name === "arcTst")
      ? []
      : stamp("sigTst", signature, context),
  ),
  addEvidence: adding(async ({ parsed, items }, context) =>
    evidenceItems(await context.missingEvidence([parsed]), items),
  ),
  addArchiveTimestamp: adding((signature, context) => stamp("arcTst", signature, context)),
};
