// Raw bodies that the caller's HTTP client has changed on the way out.

import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { kindOf } from "../../../domain/formats/common/detect.ts";
import type { Exchange } from "./exchange.ts";

const ADVICE = "curl -d strips them: use --data-binary @FILE or -F document=@FILE.";

async function hasLineEnd(body: ByteSource): Promise<boolean> {
  for await (const chunk of body.chunks(0, body.size))
    if (chunk.includes(10) || chunk.includes(13)) return true;
  return false;
}

/** No PDF is without line ends. Other content may be, so that only earns a warning under curl's default type. */
export async function checkNotMangled(
  { incoming, warnings, jobs }: Exchange,
  body: ByteSource,
): Promise<void> {
  const type = incoming.headers["content-type"] ?? "";
  const kind = kindOf(body);
  // curl -F keeps its wrapper under whatever type is set beside it. A MIME message may be signed, but is no PDF.
  if (/;\s*boundary=/i.test(type) && (kind === "pdf" || !/^multipart\//i.test(type))) {
    const message =
      "The body is a form under another Content-Type, so its wrapper would be taken for the document. With curl -F, set no Content-Type.";
    throw new SealwrightError("invalid_request", message);
  }
  if (
    kind === "xml" &&
    /charset="?utf-?8/i.test(type) &&
    (await jobs.run("isRelabelled", { document: body }))
  ) {
    const message =
      "The XML was sent as UTF-8 but declares another encoding. Send the file's own bytes, or correct the declaration.";
    throw new SealwrightError("xml_encoding", message);
  }
  const isCurlDefault = /^application\/x-www-form-urlencoded/i.test(type);
  if ((kind !== "pdf" && !isCurlDefault) || body.size === 0 || (await hasLineEnd(body))) return;
  if (kind === "pdf")
    throw new SealwrightError("invalid_request", `The PDF has lost its line ends. ${ADVICE}`);
  warnings.push(`The body has no line ends. If the file has some, ${ADVICE}`);
}
