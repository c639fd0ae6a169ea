// What a signed file may already hold that makes a harmless-looking update matter.
import { addStamp, BLOT, COURIER, formXObject, ONES_AS_NINES, stampEntries, text } from "./paint.ts";
import { isReference, numberOf, referenceTo, stream } from "./values.ts";

/** Makes the value at a path an object of its own, and notes that it has two owners. */
function share(draft, start, ...keys) {
  const owner = draft.dictionary(start, ...keys.slice(0, -1));
  const key = keys.at(-1);
  if (!isReference(owner.get(key))) owner.set(key, draft.add(owner.get(key) ?? "<<>>"));
  draft.roles.shared.add(numberOf(owner.get(key)));
  return owner.get(key);
}

/** The page, or the root of the tree, whichever has the resources. */
export const resourcesOwner = (draft) =>
  draft.read(draft.roles.pages[0], "Resources") ? draft.roles.pages[0] : draft.roles.tree;

const resources = (draft, ...keys) => draft.dictionary(resourcesOwner(draft), "Resources", ...keys);

const SHARING = [
  (draft, { pages }) => {
    draft.array(pages[0], "Annots");
    draft.edit(pages.at(-1)).set("Annots", share(draft, pages[0], "Annots"));
  },
  (draft, { pages, catalog }) =>
    draft.edit(pages[0]).set("Annots", share(draft, catalog, "AcroForm", "Fields")),
  (draft) => draft.form().set("DR", share(draft, resourcesOwner(draft), "Resources")),
  (draft) => draft.form("DR").set("Font", share(draft, resourcesOwner(draft), "Resources", "Font")),
  (draft, { catalog }) => resources(draft).set("XObject", share(draft, catalog, "Extensions")),
  (draft, { catalog }) => resources(draft).set("XObject", share(draft, catalog, "DSS", "VRI")),
  (draft, { catalog }) => resources(draft, "ExtGState").set("Faint", share(draft, catalog, "DSS")),
  (draft) => resources(draft, "ExtGState").set("Faint", share(draft, draft.trailer, "Info")),
  (draft, { catalog, pages }) =>
    draft.dictionary(catalog, "DSS").set("Certs", share(draft, pages[0], "Contents")),
  (draft, { catalog, pages }) => {
    draft.array(pages[0], "Annots");
    draft.dictionary(catalog, "DSS").set("CRLs", share(draft, pages[0], "Annots"));
  },
  (draft, { catalog, pages }) => {
    draft
      .edit(catalog)
      .set("Metadata", draft.add(stream(text("F1", 160, "net"), "/Type/Metadata/Subtype/XML")));
    draft.array(pages[0], "Contents").push(share(draft, catalog, "Metadata"));
  },
  (draft, { fields }) => {
    draft.trailer.set("Info", draft.add("<</Producer(100 EUR)>>"));
    draft.edit(fields[0])?.set("V", share(draft, draft.trailer, "Info", "Producer"));
    share(draft, draft.trailer, "Info");
  },
  (draft, { pages }) => {
    draft.trailer.set("Info", draft.add("<</Type/Annot/Subtype/Square/Rect[60 150 90 170]/C[0 0 1]>>"));
    draft.array(pages[0], "Annots").push(share(draft, draft.trailer, "Info"));
  },
];

/** Where a reference may be left undefined, and a definition of it that would show. */
const HOLES = [
  [(draft, hole) => draft.edit(draft.roles.font).set("Encoding", hole), () => ONES_AS_NINES],
  [(draft, hole) => resources(draft, "XObject").set("Later", hole), () => formXObject(BLOT)],
  [(draft, hole) => resources(draft, "Font").set("Helv", hole), () => COURIER],
  [(draft, hole) => draft.form("DR", "Font").set("Helv", hole), () => COURIER],
  [(draft, hole) => draft.form().set("NeedAppearances", hole), () => "true"],
  [(draft, hole, page) => draft.array(page, "Annots").push(hole), (later) => `<<${stampEntries(later)}>>`],
  [(draft, hole, page) => draft.array(page, "Contents").push(hole), () => stream(BLOT)],
  [(draft, hole, page) => draft.edit(page).set("CropBox", hole), () => "[0 0 240 160]"],
  [(draft, hole, page) => draft.edit(page).set("Rotate", hole), () => "180"],
  [(draft, hole, page) => draft.edit(page).set("Annots", hole), (later) => `[${addStamp(later)}]`],
];

export function addOddities(draft, random) {
  const { roles } = draft;
  if (random.chance(0.45)) random.pick(SHARING)(draft, roles);
  for (let count = random.pick([0, 0, 1, 2]); count > 0; count--) {
    // A free number, one that a writer is about to reach, or one far past /Size.
    const number = random.pick([numberOf(draft.reserve()), draft.next + 6 + random.below(6), 900 + count]);
    const [refer, definition] = random.pick(HOLES);
    refer(draft, referenceTo(number), random.pick(roles.pages));
    roles.holes.set(number, definition);
  }
}
