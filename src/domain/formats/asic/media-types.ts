import { SealwrightError } from "../../basics/errors/error.ts";
import { containerType } from "./description.ts";

const OFFICE = "application/vnd.openxmlformats-officedocument";
const OPEN_DOCUMENT = "application/vnd.oasis.opendocument";

const BY_EXTENSION = new Map(
  Object.entries({
    pdf: "application/pdf",
    xml: "text/xml",
    json: "application/json",
    txt: "text/plain",
    csv: "text/csv",
    html: "text/html",
    png: "image/png",
    jpg: "image/jpeg",
    jpeg: "image/jpeg",
    tif: "image/tiff",
    tiff: "image/tiff",
    zip: "application/zip",
    docx: `${OFFICE}.wordprocessingml.document`,
    xlsx: `${OFFICE}.spreadsheetml.sheet`,
    pptx: `${OFFICE}.presentationml.presentation`,
    odt: `${OPEN_DOCUMENT}.text`,
    ods: `${OPEN_DOCUMENT}.spreadsheet`,
    asice: containerType("e"),
    asics: containerType("s"),
  }),
);

export const typeByName = (name: string): string =>
  BY_EXTENSION.get(/\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? "") ?? "application/octet-stream";

/** RFC 6838 §4.2, with any parameters. */
export const isMediaType = (text: string): boolean =>
  /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: ?;[ -~]*)?$/.test(text);

export function checkMediaType(text: string): void {
  if (isMediaType(text)) return;
  const message = 'Set `mimeType` to a media type, such as "application/pdf".';
  throw new SealwrightError("invalid_argument", message, { option: "mimeType" });
}
