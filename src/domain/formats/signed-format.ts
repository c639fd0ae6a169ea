import type { ByteSource } from "../basics/bytes/source.ts";
import { CADES } from "./cades/description.ts";
import { startsAsSignedData } from "./common/der-head.ts";
import { refuseForeignFormat } from "./common/foreign.ts";
import { builtInFormat, FORMATS } from "./registry.ts";

/** The format of a document that should be signed already. */
export function formatOfSigned(document: ByteSource): string {
  const claimed = FORMATS.find((format) => format.reads?.(document))?.name;
  refuseForeignFormat(document, claimed);
  return claimed ?? CADES.name;
}

/** A viewer that goes by the name could show a PDF that lies in a container's unsigned bytes. */
export const isMisnamedContainer = (fileName: string, format: string): boolean =>
  builtInFormat(format)?.holdsFiles === true && /\.(?:pdf|xml|html?)$/i.test(fileName);

/** The format in which an envelope's content may itself be signed. */
export const formatOfContent = (content: ByteSource): string | undefined =>
  (startsAsSignedData(content) ? CADES : FORMATS.find((format) => format.reads?.(content)))?.name;
