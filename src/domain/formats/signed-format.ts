import type { ByteSource } from "../basics/bytes/source.ts";
import { CADES } from "./cades/description.ts";
import { startsAsSignedData } from "./common/der-head.ts";
import { refuseForeignFormat } from "./common/foreign.ts";
import { FORMATS } from "./registry.ts";

/** The format of a document that should be signed already. */
export function formatOfSigned(document: ByteSource): string {
  const claimed = FORMATS.find((format) => format.reads?.(document))?.name;
  refuseForeignFormat(document, claimed);
  return claimed ?? CADES.name;
}

/** The format in which an envelope's content may itself be signed. */
export const formatOfContent = (content: ByteSource): string | undefined =>
  (startsAsSignedData(content) ? CADES : FORMATS.find((format) => format.reads?.(content)))?.name;
