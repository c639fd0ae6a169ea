import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import type { Page } from "../../encodings/pdf/pages.ts";
import { PageView, pageAt, pagesOf } from "../../encodings/pdf/pages.ts";
import type { FindText } from "../common/pdf-text.ts";
import type { PdfPlace } from "./options.ts";

const GAP = 6;
/** Narrower than this, a stamp is not worth squeezing in beside the text. */
const NARROWEST = 90;

export interface TextSearch extends FormatContext {
  readonly findText: FindText;
}

const notFound = (message: string) => new SealwrightError("text_not_found", message);

/** To the right of the text as a viewer shows it, standing on its line. */
export async function placeByText(
  document: PdfDocument,
  { atText: text = "", page: wanted, occurrence, offset = [0, 0], size }: PdfPlace,
  usualSize: readonly [number, number],
  password: string | undefined,
  context: TextSearch,
): Promise<{ page: Page; box: NonNullable<PdfPlace["box"]> }> {
  const pages = [...pagesOf(document)];
  const chosen = wanted === undefined ? undefined : pageAt(document, wanted);
  const only = chosen && pages.findIndex(({ ref }) => ref.num === chosen.ref.num) + 1;
  const places = (await context.findText(document.source, { text, password, page: only })).flatMap(
    (found) => {
      const page = pages[found.page - 1];
      if (!page) return [];
      const view = new PageView(document, page);
      const [x, y, width, height] = view.toView([...found.rectangle]);
      const isShown = x + width > 0 && y + height > 0 && x < view.width && y < view.height;
      return isShown ? { page, number: found.page, view, left: x, right: x + width, y } : [];
    },
  );
  // As a reader counts them, not as they were drawn.
  places.sort((a, b) => a.number - b.number || (Math.abs(a.y - b.y) > 2 ? b.y - a.y : a.left - b.left));
  const where = only === undefined ? "the PDF" : `page ${only}`;
  if (places.length === 0)
    throw notFound(
      `The text to sign at is not in ${where}. Check its spelling and case; a scan has no text, and needs a \`box\`.`,
    );
  const place = places.at(occurrence === undefined ? 0 : occurrence > 0 ? occurrence - 1 : occurrence);
  if (!place)
    throw notFound(
      `The text to sign at is in ${where} only ${places.length === 1 ? "once" : `${places.length} times`}. Choose a lower \`occurrence\`.`,
    );
  if (occurrence === undefined && places.length > 1)
    context.warn(
      `The text to sign at is in ${where} ${places.length} times, and the first, on page ${place.number}, was taken. Choose with \`occurrence\`.`,
    );
  const [x, y] = [place.right + GAP + offset[0], place.y + offset[1]];
  const room = Math.max(place.view.width - GAP - x, NARROWEST);
  const [width, height] = size ?? [Math.min(usualSize[0], room), usualSize[1]];
  return { page: place.page, box: [x, y, width, height] };
}
