// What honest tools append to a signed file.
import { formXObject } from "./paint.ts";
import { signatureDictionary } from "./seal.ts";
import { isReference, merge, stream } from "./values.ts";

export const xmp = (date) =>
  stream(
    `<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/"><xmp:ModifyDate>${date}</xmp:ModifyDate>
</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>`,
    "/Type/Metadata/Subtype/XML",
  );

/** Gives a missing key a value, directly or as a new object. */
function ensure(draft, random, path, key, value) {
  if (draft.read(...path, key)) return;
  merge(draft.dictionary(...path), `/${key} ${random.chance(0.5) ? draft.add(value) : value}`);
}

export function addValidationData(draft, random, { certificates, crl }) {
  const { catalog } = draft.roles;
  if (!draft.read(catalog, "DSS"))
    draft.dictionary(catalog).set("DSS", draft.add(random.pick(["<<>>", "<</Type/DSS>>"])));
  const store = [catalog, "DSS"];
  const add = (key, der) => {
    const reference = draft.add(stream(Buffer.from(der).toString("latin1")));
    ensure(draft, random, store, key, "[]");
    draft.array(...store, key).push(reference);
    return reference;
  };
  draft.made.certificate = add("Certs", random.pick(certificates));
  const lists = `/Cert[${draft.made.certificate}]${random.chance(0.5) ? `/CRL[${add("CRLs", crl)}]` : ""}`;
  const key = draft.file.vriKeys.at(-1);
  if (!key || draft.read(...store, "VRI", key) || random.chance(0.4)) return;
  ensure(draft, random, store, "VRI", "<<>>");
  ensure(draft, random, [...store, "VRI"], key, `<<${lists}${random.pick(["", "/TU(D:20250101000000Z)"])}>>`);
}

function addTimestamp(draft, random) {
  const page = random.pick(draft.roles.pages);
  const value = signatureDictionary(draft, "/Type/DocTimeStamp/SubFilter/ETSI.RFC3161");
  const blank = () => merge(formXObject(random.pick(["", "% DSBlank\n"])), "/BBox[0 0 0 0]/Resources<<>>");
  const appearance = random.chance(0.5) ? draft.add(blank()) : undefined;
  const widget =
    draft.add(`<</Type/Annot/Subtype/Widget/FT/Sig/T(Stamp${draft.file.sections.length})/V ${value}
    /F ${random.pick([4, 132])}/P ${page}/Rect${random.pick(["[0 0 0 0]", "[0.0 0.0 0.0 0.0]"])}
    ${appearance ? `/AP<</N ${appearance}>>` : ""}>>`);
  if (random.chance(0.85)) draft.array(page, "Annots").push(widget);
  draft.fields().push(widget);
  Object.assign(draft.made, { widget, value, appearance, page });
}

function addFormFont(draft, random) {
  const { catalog } = draft.roles;
  const fonts = [catalog, "AcroForm", "DR", "Font"];
  for (const [name, base] of Object.entries({ Helv: "Helvetica", ZaDb: "ZapfDingbats" })) {
    if (draft.read(...fonts, name)) continue;
    draft.made.font = draft.add(`<</Type/Font/Subtype/Type1/Name/${name}/BaseFont/${base}>>`);
    draft.dictionary(...fonts).set(name, draft.made.font);
  }
  if (!draft.read(catalog, "AcroForm", "DA") && random.chance(0.7))
    merge(draft.form(), "/DA(/Helv 0 Tf 0 g )");
  if (draft.roles.drawsWithFormFonts) draft.doubtful = true;
}

/** Every update has at least one of these. */
export const PURPOSES = { store: addValidationData, timestamp: addTimestamp };

/** What writers do on the way. */
export const BOOKKEEPING = {
  info(draft, random) {
    if (!draft.trailer.has("Info")) draft.trailer.set("Info", draft.add("<<>>"));
    const entries = `/ModDate(D:2025010${1 + random.below(9)}000000Z)${random.pick(["", "/Producer(Writer 2)"])}`;
    merge(draft.edit(draft.trailer, "Info"), entries);
  },
  metadata(draft, random) {
    const value = xmp(`2025-01-0${1 + random.below(9)}T00:00:00Z`);
    const known = draft.read(draft.roles.catalog)?.get?.("Metadata");
    if (isReference(known)) draft.define(known, value);
    else draft.dictionary(draft.roles.catalog).set("Metadata", draft.add(value));
  },
  extensions(draft, random) {
    const entry = random.pick([
      "/ESIC<</BaseVersion/1.7/ExtensionLevel 5>>",
      "/ADBE<</BaseVersion/1.7/ExtensionLevel 8>>",
    ]);
    merge(draft.dictionary(draft.roles.catalog, "Extensions"), entry);
  },
  version: (draft) => merge(draft.dictionary(draft.roles.catalog), "/Version/1.7"),
  formFont: addFormFont,
  copies(draft, random) {
    const { catalog, tree, pages, font, signature, annotations, fields } = draft.roles;
    draft.edit(random.pick([catalog, tree, font, signature, ...pages, ...annotations, ...fields]));
  },
  identifier(draft, random) {
    const id = draft.trailer.get("ID");
    if (Array.isArray(id)) id[1] = `<${`${random.seed()}`.padStart(32, "0")}>`;
  },
  layout(draft, random) {
    Object.assign(draft.style, { gap: random.pick([" ", "\n", "  "]), eol: random.pick(["\n", "\r\n"]) });
    draft.style.compress = random.chance(0.7);
  },
};
