// Rich documents, in which nearly every object has a say in what is drawn.
import { Draft } from "./draft.ts";
import { CIPHERS } from "./encryption.ts";
import { addOddities } from "./oddities.ts";
import { addStamp, BLOT, formXObject, PAGE_BOX, text } from "./paint.ts";
import { seal, signatureDictionary } from "./seal.ts";
import { addValidationData, xmp } from "./shapes.ts";
import { hexString, merge, parse, stream } from "./values.ts";
import { writeRevision } from "./writer.ts";

const HELVETICA = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>";

/** The value itself or a reference to it: writers do both. */
const eitherWay = (draft, random, value) => (random.chance(0.5) ? draft.add(value) : value);

function type3Font(draft) {
  const glyph = draft.add(stream("1000 0 0 0 800 800 d1 0 0 800 800 re f"));
  return draft.add(`<</Type/Font/Subtype/Type3/FontBBox[0 0 1000 1000]/FontMatrix[0.001 0 0 0.001 0 0]
    /FirstChar 97/LastChar 97/Widths[1000]/Encoding<</Differences[97/a]>>/CharProcs<</a ${glyph}>>>>`);
}

function addLayers(draft, random) {
  const [shown, hidden] = ["Terms", "Draft"].map((name) => draft.add(`<</Type/OCG/Name(${name})>>`));
  const off = eitherWay(draft, random, `[${hidden}]`);
  const properties = `<</OCGs[${shown} ${hidden}]/D<</Order[${shown} ${hidden}]/OFF ${off}>>>>`;
  merge(draft.edit(draft.roles.catalog), `/OCProperties ${eitherWay(draft, random, properties)}`);
  draft.roles.hiddenLayer = hidden;
  return `/Properties<</Shown ${shown}/Hidden ${hidden}>>`;
}

function addPages(draft, random) {
  const { roles } = draft;
  const either = (value) => eitherWay(draft, random, value);
  roles.font = draft.add(HELVETICA);
  const layers = random.chance(0.6) ? addLayers(draft, random) : "";
  const image = draft.add(
    stream("\x20\xc0\xe0\x40", "/Subtype/Image/Width 2/Height 2/BitsPerComponent 8/ColorSpace/DeviceGray"),
  );
  const fonts = either(`<</F1 ${roles.font}/T3 ${type3Font(draft)}>>`);
  const resources = either(`<</Font ${fonts}/XObject ${either(`<</Im ${image}>>`)}
    /ExtGState<</Faint ${either("<</ca 0.5>>")}>>${layers}>>`);
  const inheritable = [`/MediaBox ${either(PAGE_BOX)}`, `/Resources ${resources}`];
  if (random.chance(0.3)) inheritable.push("/CropBox[4 4 236 196]");
  if (random.chance(0.2)) inheritable.push("/Rotate 90");
  const inherited = inheritable.filter(() => random.chance(0.5));
  const own = inheritable.filter((entry) => !inherited.includes(entry));
  const terms = draft.add(
    stream(`${text("T3", 150, "aaa")}q /Faint gs 30 0 0 30 190 160 cm /Im Do Q
      ${layers && `/OC /Shown BDC ${text("F1", 135, "on delivery")} EMC /OC /Hidden BDC ${text("F1", 120, "VOID")} EMC`}
      q /Later Do Q ${random.chance(0.4) ? text("Helv", 105, "100 days") : ""}`),
  );
  roles.tree = draft.reserve();
  const parent = random.chance(0.3) ? draft.reserve() : roles.tree;
  roles.pages = Array.from({ length: random.pick([1, 1, 2, 3]) }, (_, index) => {
    const amount = draft.add(stream(text("F1", 175, `Pay ${index + 1}00 EUR`)));
    return draft.add(
      `<</Type/Page/Parent ${parent}${own.join("")}/Contents ${either(`[${amount} ${terms}]`)}>>`,
    );
  });
  const node = (kids, entries) =>
    `<</Type/Pages/Kids ${either(`[${kids}]`)}/Count ${roles.pages.length}${entries}>>`;
  if (parent !== roles.tree) draft.define(parent, node(roles.pages.join(" "), `/Parent ${roles.tree}`));
  draft.define(roles.tree, node(parent === roles.tree ? roles.pages.join(" ") : parent, inherited.join("")));
  merge(draft.edit(roles.catalog), `/Pages ${roles.tree}`);
  for (const page of roles.pages) if (random.chance(0.6)) merge(draft.edit(page), `/Annots ${either("[]")}`);
}

function annotate(draft, page, entries) {
  const annotation = draft.add(`<</Type/Annot/P ${page}${entries}>>`);
  draft.array(page, "Annots").push(annotation);
  draft.roles.annotations.push(annotation);
  return annotation;
}

const filled = (draft, colour) => draft.add(formXObject(`${colour} rg 0 0 100 20 re f`));

function addAnnotations(draft, random) {
  const { roles } = draft;
  const kinds = [
    `/Subtype/Stamp/F 4/Rect[130 120 200 140]/AP<</N ${filled(draft, "0 0 1")}>>`,
    `/Subtype/Stamp/F 4/Rect[150 110 220 130]/AP<</N ${filled(draft, "0 1 0")}>>`,
    `/Subtype/Stamp/F 2/Rect[10 170 120 190]/AP<</N ${filled(draft, "1 0 0")}>>`,
    "/Subtype/Square/F 4/Rect[130 80 170 100]/C[1 0 1]/IC[1 1 0]",
    "/Subtype/Highlight/F 4/Rect[10 172 60 186]/C[1 1 0]/CA 0.5/QuadPoints[10 186 60 186 10 172 60 172]",
    `/Subtype/Link/Rect[180 80 230 100]/Border[0 0 2]/Dest[${roles.pages[0]}/Fit]`,
  ];
  if (roles.hiddenLayer)
    kinds.push(`/Subtype/Stamp/Rect[10 20 90 40]/OC ${roles.hiddenLayer}/AP<</N ${filled(draft, "1 0 0")}>>`);
  const page = random.pick(roles.pages);
  for (const entries of kinds) if (random.chance(0.7)) annotate(draft, page, entries);
  if (random.chance(0.3)) {
    annotate(
      draft,
      page,
      "/Subtype/FreeText/F 4/Rect[130 55 230 75]/Contents(100 units)/DA(/Helv 10 Tf 0 g)",
    );
    roles.drawsWithFormFonts = true;
  }
}

function addFields(draft, random) {
  const { roles } = draft;
  const page = random.pick(roles.pages);
  const drawn = random.pick([0, 0.5, 1]);
  const shown = (words) =>
    random.chance(drawn)
      ? `/AP<</N ${draft.add(formXObject(`/Tx BMC ${text("Helv", 5, words)} EMC`, random.chance(0.5) ? `/Resources<</Font<</Helv ${roles.font}>>>>` : ""))}>>`
      : "";
  const style = () =>
    random.pick(["", "/DA(/Helv 12 Tf 0 g)", "/DA(/Helv 12 Tf 0 g)", "/DA(/Absent 12 Tf 0 g)"]);
  const widget = (row, entries) =>
    annotate(draft, page, `/Subtype/Widget/F 4/Rect[10 ${80 - 22 * row} 110 ${100 - 22 * row}]${entries}`);
  const group = draft.reserve();
  const kid = widget(1, `/Parent ${group}${shown("10 May")}`);
  const states = `/AP<</N<</Yes ${filled(draft, "0 0 0")}/Off ${filled(draft, "1 1 0")}>>>>`;
  roles.fields = [
    widget(0, `/FT/Tx/T(amount)/V(100 EUR)${style()}${shown("100 EUR")}`),
    draft.define(
      group,
      `<</FT/Tx/T(date)/V(10 May)${style()}/Kids ${eitherWay(draft, random, `[${kid}]`)}>>`,
    ),
    random.pick([
      () => widget(2, `/FT/Btn/T(agreed)/V/Yes/AS/Yes/MK<</CA(4)>>${random.chance(drawn) ? states : ""}`),
      () =>
        widget(2, `/FT/Ch/Ff 131072/T(term)/Opt[(10 days)(90 days)]/V(10 days)${style()}${shown("10 days")}`),
    ])(),
  ];
  draft.fields().push(...roles.fields);
  if (random.chance(0.3)) {
    roles.emptyField = widget(3, "/FT/Sig/T(approval)");
    draft.fields().push(roles.emptyField);
  }
  if (random.chance(0.35)) merge(draft.form(), "/NeedAppearances true");
  roles.drawsWithFormFonts = true;
}

function addForm(draft, random) {
  const either = (value) => eitherWay(draft, random, value);
  const fonts = () =>
    either(
      `<</${random.pick(["Helv", "Helv", "Other"])} ${random.pick([draft.roles.font, draft.add(HELVETICA)])}>>`,
    );
  const resources = random.chance(0.6) ? `/DR ${either(`<</Font ${fonts()}>>`)}` : "";
  const style = random.chance(0.5) ? "/DA(/Helv 0 Tf 0 g )" : "";
  merge(
    draft.edit(draft.roles.catalog),
    `/AcroForm ${either(`<</Fields ${either("[]")}${resources}${style}>>`)}`,
  );
  if (random.chance(0.65)) addFields(draft, random);
}

function addBookkeeping(draft, random) {
  const catalog = draft.edit(draft.roles.catalog);
  if (random.chance(0.8))
    draft.trailer.set(
      "Info",
      draft.add("<</Title(Contract)/Producer(Writer 1)/ModDate(D:20240101000000Z)>>"),
    );
  if (random.chance(0.5)) catalog.set("Metadata", draft.add(xmp("2024-01-01T00:00:00Z")));
  if (random.chance(0.3))
    merge(
      catalog,
      `/Extensions ${eitherWay(draft, random, "<</ADBE<</BaseVersion/1.7/ExtensionLevel 3>>>>")}`,
    );
  if (random.chance(0.3))
    merge(catalog, `/Lang(en)/PageLabels<</Nums[0 ${draft.add("<</S/D/P(Contract-)>>")}]>>`);
  // Left over from editing: nothing leads to these, until an update does.
  draft.roles.leftovers = { stamp: addStamp(draft), blot: draft.add(formXObject(BLOT)) };
}

function addSignature(draft, random) {
  const { roles } = draft;
  const level = random.pick([0, 0, 1, 1, 2, 3]);
  const transform = `/Reference[<</Type/SigRef/TransformMethod/DocMDP/TransformParams<</Type/TransformParams/P ${level}/V/1.2>>>>]`;
  const value = signatureDictionary(
    draft,
    `/Type/Sig/SubFilter/adbe.pkcs7.detached${level ? transform : ""}`,
  );
  const look = random.chance(0.5)
    ? `/Rect[130 10 230 30]/AP<</N ${filled(draft, "0 1 1")}>>`
    : "/Rect[0 0 0 0]";
  roles.signature = annotate(
    draft,
    roles.pages[0],
    `/Subtype/Widget/F 132/FT/Sig/T(Signer)/V ${value}${look}`,
  );
  const fields = draft.fields();
  if (!fields.includes(roles.signature)) fields.push(roles.signature);
  merge(draft.form(), "/SigFlags 3");
  if (level) merge(draft.edit(roles.catalog), `/Perms<</DocMDP ${value}>>`);
}

/** A signed file, with the model of its objects that drafts are made from. */
export async function signedDocument(random, parties) {
  const id = `${random.seed()}`.padStart(16, "0");
  const cipher = random.chance(0.3) ? random.pick(Object.values(CIPHERS))(id) : undefined;
  let draft = new Draft({
    text: `%PDF-${random.pick(["1.6", "1.7"])}\n%\xe2\xe3\xcf\xd3\n`,
    objects: new Map(),
    rows: new Map(),
    sections: [],
    size: 1,
    trailer: parse(`<</ID[${hexString(id)}${hexString(id)}]>>`),
    storage: random.pick(["table", "table", "table", "stream", "packed", "packed", "hybrid"]),
    cipher,
    sealedTo: 0,
    vriKeys: [],
    roles: { annotations: [], fields: [], holes: new Map(), shared: new Set() },
  });
  draft.style.compress = random.chance(0.5);
  draft.roles.catalog = draft.add("<</Type/Catalog>>");
  draft.trailer.set("Root", draft.roles.catalog);
  if (cipher) {
    draft.roles.encryption = draft.add(cipher.dictionary);
    draft.trailer.set("Encrypt", draft.roles.encryption);
  }
  addPages(draft, random);
  if (random.chance(0.7)) addAnnotations(draft, random);
  addForm(draft, random);
  addBookkeeping(draft, random);
  if (random.chance(0.25)) addValidationData(draft, random, parties);
  addOddities(draft, random);
  if (draft.storage === "hybrid" || random.chance(0.7)) draft = new Draft(writeRevision(draft));
  addSignature(draft, random);
  return seal(writeRevision(draft), parties.sign);
}
