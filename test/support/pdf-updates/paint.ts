// What a forger would have a viewer draw.
import { stream } from "./values.ts";

export const PAGE_BOX = "[0 0 240 200]";
export const OVER_THE_AMOUNT = "[10 150 230 195]";
/** It needs no resources, so it shows wherever it is run. */
export const BLOT = "1 0 0 rg 0 0 240 200 re f";
export const COURIER = "<</Type/Font/Subtype/Type1/BaseFont/Courier-Bold>>";
export const ONES_AS_NINES = "<</Type/Encoding/Differences[48/nine/nine]>>";

export const formXObject = (content, entries = "") =>
  stream(content, `/Type/XObject/Subtype/Form/BBox[0 0 100 20]${entries}`);

export const blotAppearance = (draft) => `/AP<</N ${draft.add(formXObject(BLOT))}>>`;

export const stampEntries = (draft) =>
  `/Type/Annot/Subtype/Stamp/F 4/Rect${OVER_THE_AMOUNT}${blotAppearance(draft)}`;

export const addStamp = (draft) => draft.add(`<<${stampEntries(draft)}>>`);

export const text = (font, y, words) => `BT /${font} 12 Tf 12 ${y} Td (${words}) Tj ET\n`;
