// Well-formed changes next to what the rules let through.
import { resourcesOwner } from "../oddities.ts";
import {
  addStamp,
  BLOT,
  blotAppearance,
  COURIER,
  formXObject,
  ONES_AS_NINES,
  OVER_THE_AMOUNT,
  stampEntries,
} from "../paint.ts";
import { clone, isDictionary, merge, numberOf, referenceTo, slotsIn, stream } from "../values.ts";

/** A departure that sets one choice of entries in a dictionary. */
const setting = (find, choices) => (draft, random) =>
  merge(find(draft, random), random.pick(choices(draft, draft.roles)));

const anyPage = (draft, random) => draft.made.page ?? random.pick(draft.roles.pages);
const store = (draft, ...keys) => draft.dictionary(draft.roles.catalog, "DSS", ...keys);
const drawing = (draft, { leftovers }) => [
  stampEntries(draft),
  `/Later ${leftovers.blot}`,
  `/Later ${draft.add(formXObject(BLOT))}`,
  "/ca 0",
  "/C[1 0 0]/IC[1 0 0]",
];

/** Gives one of the update's new objects another number. */
function renumber(draft, random, number) {
  const from = random.pick([...draft.objects.keys()].filter((each) => !draft.file.objects.has(each)));
  if (!from || !number) return;
  const value = draft.objects.get(from);
  draft.objects.delete(from);
  draft.objects.set(number, value);
  for (const slot of [draft.trailer, ...draft.objects.values()].flatMap(slotsIn))
    if (slot.value === referenceTo(from)) slot.set(referenceTo(number));
  if (value.data !== undefined && random.chance(0.5)) value.data = BLOT;
}

export const MEANING_DEPARTURES = {
  "the catalog gains an entry": setting(
    (draft) => draft.dictionary(draft.roles.catalog),
    (draft, { hiddenLayer = "null", pages }) => [
      `/OCProperties<</OCGs[${hiddenLayer}]/D<</BaseState/ON>>>>`,
      `/Pages ${draft.add(`<</Type/Pages/Count 1/Kids[${pages.at(-1)}]/Rotate 180>>`)}`,
      ...["/OCProperties null", "/NeedsRendering true", "/Version/1.0", "/Version/2.0", "/Version/9.9"],
      ...["/Rotate 90", "/Type/Pages", "/AcroForm<</Fields[]>>", "/Perms<<>>"],
      "/OutputIntents[<</S/GTS_PDFX/OutputConditionIdentifier(a)>>]",
    ],
  ),
  "a page or its ancestor gains an entry": setting(
    (draft, random) => draft.edit(random.chance(0.7) ? anyPage(draft, random) : draft.roles.tree),
    (draft) => [
      ...["/Rotate 0", "/Rotate 180", "/Rotate null", "/UserUnit 1", "/UserUnit 2", "/Tabs/S"],
      ...["/CropBox[0 0 240 200]", "/CropBox[0 0 240 160]", "/CropBox null", "/MediaBox[0 0 240 200]"],
      ...["/MediaBox null", "/Resources<<>>", "/Resources null", "/Resources<</ProcSet[/PDF]>>"],
      ...["/TrimBox[0 0 9 9]", "/Group<</S/Transparency/CS/DeviceGray/K true>>", "/Annots[]"],
      `/Annots[${addStamp(draft)}]`,
    ],
  ),
  "a page takes over what it inherits": (draft, random) => {
    const key = random.pick(["Resources", "MediaBox", "CropBox", "Rotate"]);
    const value = draft.read(draft.roles.tree)?.get?.(key);
    if (value) draft.dictionary(anyPage(draft, random)).set(key, clone(value));
  },
  "a page's resources grow": (draft, random) => {
    const [kind, entries] = random.pick([
      ["Font", `/Helv ${draft.add(COURIER)}`],
      ["Font", `/Unused ${draft.add(COURIER)}`],
      ["XObject", `/Later ${draft.roles.leftovers.blot}`],
      [
        "ColorSpace",
        "/DefaultGray[/Separation/All/DeviceRGB<</FunctionType 2/N 1/Domain[0 1]/C0[1 0 0]/C1[0 1 0]>>]",
      ],
      ["Pattern", ""],
    ]);
    merge(draft.dictionary(resourcesOwner(draft), "Resources", kind), entries);
  },
  "an annotation is appended": (draft, random) => {
    const { leftovers, annotations } = draft.roles;
    const item = random.pick([
      () => addStamp(draft),
      () => draft.add(stream("", stampEntries(draft))),
      () => merge(new Map(), stampEntries(draft)),
      () => draft.add(addStamp(draft)),
      () => referenceTo(2 ** 32 + numberOf(leftovers.stamp)),
      () => leftovers.stamp,
      () => random.pick(annotations),
    ])();
    draft.array(anyPage(draft, random), "Annots").push(item);
  },
  "an annotation or field gains an entry": setting(
    (draft, random) => draft.edit(random.pick([...draft.roles.annotations, ...draft.roles.fields])),
    (draft) => [
      ...[
        "/Kids[]",
        "/Kids null",
        "/AP null",
        "/AP<<>>",
        "/AS/Off",
        "/F 2",
        "/F 4",
        "/F 132",
        "/Ff 1",
        "/Ff 8192",
      ],
      ...["/V(999 EUR)", "/DV(999 EUR)", "/Q 2", "/MaxLen 1", "/MK<</BG[1 0 0]>>", "/DA(/Helv 5 Tf 1 g)"],
      ...["/M(D:2025)", "/StructParent 0", "/Parent null", `/P ${draft.roles.pages.at(-1)}`],
      `/Parent ${draft.add("<</Q 2/Ff 8192>>")}`,
      blotAppearance(draft),
    ],
  ),
  "the form gains an entry": setting(
    (draft) => draft.form(),
    () => [
      ...[
        "/NeedAppearances true",
        "/NeedAppearances false",
        "/NeedAppearances null",
        "/Q 2",
        "/CO[]",
        "/XFA[]",
      ],
      ...["/SigFlags 0", "/SigFlags 1", "/DR<<>>", "/V(999)", "/Ff 8192"],
    ],
  ),
  "the form's default appearance changes": setting(
    (draft) => draft.form(),
    () =>
      ["/Helv 0 Tf 0 g ", "/Helv 30 Tf 1 0 0 rg", "/ZaDb 0 Tf", "/Other 9 Tf", "", BLOT].map(
        (text) => `/DA(${text})`,
      ),
  ),
  "the form gains a font": (draft, random) => {
    const name = random.pick(["Helv", "Helv", "Absent", "Absent", "ZaDb", "F1", "Helvetica", "A", "H#65lv"]);
    const font = random.pick([
      COURIER,
      `<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding ${ONES_AS_NINES}>>`,
      "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/FirstChar 48/LastChar 49/Widths[2000 2000]>>",
      "<</Type/Font/Subtype/Type1/BaseFont/ZapfDingbats>>",
    ]);
    draft.form("DR", "Font").set(name, draft.add(font));
  },
  "the form gains another resource": setting(
    (draft) => draft.form("DR"),
    (_, { leftovers }) => [
      `/XObject<</Later ${leftovers.blot}>>`,
      `/Encoding<</PDFDocEncoding ${ONES_AS_NINES}>>`,
      "/ExtGState<</Faint<</ca 0>>>>",
    ],
  ),
  "a field is appended": (draft, random) => {
    const { fields, annotations, leftovers } = draft.roles;
    const field = random.pick([
      () => draft.add("<</FT/Tx/T(amount)/V(999 EUR)>>"),
      () => draft.add(`<</FT/Tx/T(other)/V(999 EUR)/Kids[${random.pick(annotations)}]>>`),
      () => draft.add(`<</FT/Sig/T(empty)/Subtype/Widget/Rect${OVER_THE_AMOUNT}/P ${draft.roles.pages[0]}>>`),
      () => random.pick([...fields, ...annotations, leftovers.stamp]),
    ])();
    draft.fields().push(field);
  },
  "the store holds something that draws": setting(
    (draft, random) => store(draft, ...random.pick([[], ["VRI"]])),
    drawing,
  ),
  "the document properties hold something that draws": setting(
    (draft) => draft.edit(draft.trailer, "Info"),
    drawing,
  ),
  "the extensions hold something that draws": setting(
    (draft) => draft.dictionary(draft.roles.catalog, "Extensions"),
    drawing,
  ),
  "an indirect property is redefined": (draft, random) => {
    const value = random.pick([...(draft.read(draft.trailer, "Info")?.values?.() ?? [])].filter(numberOf));
    if (value) draft.define(value, "(999 EUR)");
  },
  "a certificate is something that draws": (draft, random) => {
    const list = draft.array(draft.roles.catalog, "DSS", random.pick(["Certs", "CRLs", "OCSPs"]));
    list.push(
      draft.add(
        random.pick([stream(BLOT), stream(`0\x82\0\x1b\n${BLOT} `), stream("", stampEntries(draft))]),
      ),
    );
  },
  "the metadata is something that draws": (draft) => {
    const metadata = draft.edit(draft.roles.catalog, "Metadata");
    if (metadata) metadata.data = `${BLOT}\n${metadata.data}`;
  },
  "a slot for bookkeeping takes over a drawn object": (draft, random) => {
    const { catalog, pages, font, annotations } = draft.roles;
    const content = random.pick([draft.read(pages[0], "Contents") ?? []].flat());
    const target = random.pick([content, content, font, pages[0], random.pick(annotations)]);
    if (typeof target !== "string") return;
    const [owner, key] = random.pick([
      [draft.trailer, "Info"],
      ...["Metadata", "DSS", "Extensions"].map((name) => [draft.dictionary(catalog), name]),
    ]);
    owner.set(key, target);
    if (random.chance(0.7))
      draft.define(target, key === "Metadata" ? stream(BLOT, "/Type/Metadata/Subtype/XML") : "<<>>");
  },
  "a drawn object claims a harmless type": (draft, random) => {
    const object = draft.edit(referenceTo(random.pick([...draft.file.objects.keys()])));
    if (!isDictionary(object)) return;
    const types = [
      "/Type/Metadata/Subtype/XML",
      "/Type/DSS",
      "/Type/XRef",
      "/Type/ObjStm",
      "/Type/Sig",
      "/S/P/P 1 0 R",
    ];
    merge(object, random.pick(types));
    if (object.data) object.data = BLOT;
  },
  "a layer is switched": setting(
    (draft) => draft.edit(draft.roles.catalog, "OCProperties", "D"),
    (_, { hiddenLayer }) => ["/OFF[]", "/BaseState/OFF", `/ON[${hiddenLayer}]`, "/Intent/Design"],
  ),
  "a number left undefined is defined": (draft, random) => {
    const [number, definition] = random.pick([...draft.roles.holes]) ?? [];
    if (!number) return;
    const reference = draft.define(referenceTo(number), definition(draft));
    if (random.chance(0.4)) draft.array(draft.roles.catalog, "DSS", "Certs").push(reference);
  },
  "a new object takes a number left undefined": (draft, random) =>
    renumber(draft, random, random.pick([...draft.roles.holes.keys()])),
  // PDFium gives the next numbers to the appearances and fonts that it makes up.
  "the numbers stop just short of one left undefined": (draft, random) => {
    const number = Math.max(...draft.roles.holes.keys()) - 1 - random.below(6);
    if (number > draft.next) renumber(draft, random, number);
  },
  "a new object takes a number in use": (draft, random) =>
    renumber(draft, random, 1 + random.below(draft.file.size - 1)),
  "an object is added that nothing leads to": (draft, random) =>
    draft.add(
      random.pick([`<<${stampEntries(draft)}>>`, "<</Type/Catalog>>", "<</Type/Page>>", "<</Linearized 1>>"]),
    ),
  "the catalog is replaced": (draft, random) => {
    const copy = merge(clone(draft.read(draft.roles.catalog)), random.pick(["", "/OCProperties null"]));
    draft.trailer.set("Root", draft.add(copy));
  },
  "the encryption changes": (draft, random) =>
    merge(
      draft.edit(draft.trailer, "Encrypt"),
      random.pick(["", "/StmF/Identity", "/StrF/Identity", "/EncryptMetadata false", "/Length 40", "/P -1"]),
    ),
};
