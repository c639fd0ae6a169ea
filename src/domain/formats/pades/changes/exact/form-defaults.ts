// The form's /DA and /DR decide how a viewer draws whatever brings no appearance, or no font, of its own
// (ISO 32000-2 §12.7.4.3). So a new default counts as a change to each such field or annotation.
import { fromLatin1 } from "../../../../basics/bytes/bytes.ts";
import { seenBefore } from "../../../../basics/sets.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { type FormNode, formOf, signatureValue } from "../../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfStream, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { unlessDamaged } from "../../../../encodings/pdf/open.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { type Finding, filling, forbidden } from "../finding.ts";
import type { Scrutiny } from "./slot.ts";

const MOST_ANCESTORS = 64;

function inherited(document: PdfDocument, widget: PdfDict, key: string): PdfValue {
  let dict: PdfDict | undefined = widget;
  for (let depth = 0; dict && !dict.has(key) && depth < MOST_ANCESTORS; depth++)
    dict = document.dict(dict.get("Parent"));
  return document.resolve(dict?.get(key));
}

function isDrawnByViewer(document: PdfDocument, dict: PdfDict, redraws: boolean): boolean {
  const normal = document.resolve(document.dict(dict.get("AP"))?.get("N"));
  const state = document.name(dict.get("AS")) ?? "Off";
  const isDrawn = normal instanceof Map ? state === "Off" || normal.has(state) : normal instanceof PdfStream;
  const subtype = document.name(dict.get("Subtype"));
  if (subtype === "FreeText") return !isDrawn;
  if (subtype !== "Widget" || (isDrawn && !redraws) || inherited(document, dict, "FT") === "Sig")
    return false;
  const showsSomething = ["V", "DV", "RV", "Opt"].some((key) => inherited(document, dict, key) !== null);
  return showsSomething || state !== "Off" || (document.dict(dict.get("MK"))?.size ?? 0) > 0;
}

/** The names in an annotation's appearances that their own resources do not give as fonts. Undefined if unknown. */
function namesLeftToForm(document: PdfDocument, annotation: PdfDict): Set<string> | undefined {
  const names = new Set<string>();
  const seen = new Set<PdfDict | number>();
  const pending = [annotation.get("AP")];
  while (pending.length > 0) {
    const part = document.resolve(pending.pop());
    if (part instanceof Map && !seenBefore(seen, part)) for (const item of part.values()) pending.push(item);
    if (!(part instanceof PdfStream) || part.dict.get("Subtype") === "Image" || seenBefore(seen, part.start))
      continue;
    const data = unlessDamaged(() => document.data(part));
    if (!data) return undefined;
    const resources = document.dict(part.dict.get("Resources"));
    const fonts = document.dict(resources?.get("Font"));
    for (const [, written = ""] of fromLatin1(data).matchAll(/\/([^\s\0()<>[\]{}/%]+)/g)) {
      const name = written.replace(/#([0-9a-f]{2})/gi, (_, hex) =>
        String.fromCharCode(Number.parseInt(hex, 16)),
      );
      if (!document.dict(fonts?.get(name))) names.add(name);
    }
    pending.push(resources?.get("XObject"), resources?.get("Pattern"));
  }
  return names;
}

export class FormDefaults {
  readonly #signed: PdfDocument;
  readonly #users: readonly { readonly dict: PdfDict; readonly field?: FormNode }[];
  readonly #noted = new Set<string>();
  readonly #names = new Map<PdfDict, Set<string> | undefined>();

  constructor(signed: PdfDocument, fields: readonly FormNode[], annotations: readonly PdfDict[]) {
    this.#signed = signed;
    this.#users = [
      ...fields.map((field) => ({ dict: field.dict, field })),
      ...annotations.map((dict) => ({ dict })),
    ];
  }

  /** Notes what else changes with any default. */
  changed(on: Scrutiny): true {
    const redraws = this.#signed.resolve(formOf(this.#signed)?.get("NeedAppearances")) === true;
    return this.#noteUsers("defaults", on, (dict) => isDrawnByViewer(this.#signed, dict, redraws));
  }

  /** Notes what else changes with a new font. */
  gained(font: string, on: Scrutiny): true {
    return this.#noteUsers(`font ${quoted(font)}`, on, (dict) => {
      if (!this.#names.has(dict)) this.#names.set(dict, namesLeftToForm(this.#signed, dict));
      return this.#names.get(dict)?.has(font) ?? true;
    });
  }

  /** Notes what changes as viewers start or stop redrawing the form: every widget that has a box. */
  redrawn(on: Scrutiny): true {
    const shows = (dict: PdfDict) =>
      this.#signed.array(dict.get("Rect")).some((edge) => this.#signed.number(edge) !== 0);
    return this.#noteUsers(
      "request to be redrawn",
      on,
      (dict) => dict.get("Subtype") === "Widget" && shows(dict),
    );
  }

  #noteUsers(what: string, on: Scrutiny, uses: (dict: PdfDict) => boolean): true {
    if (seenBefore(this.#noted, what)) return true;
    for (const { dict, field } of this.#users) if (uses(dict)) on.note(this.#finding(what, field));
    return true;
  }

  #finding(what: string, field: FormNode | undefined): Finding {
    if (!field)
      return { level: "annotations", what: `a change to the form's ${what} may alter an annotation` };
    const clause = `a change to the form's ${what} may alter the field ${quoted(field.name)}`;
    return signatureValue(this.#signed, field) ? forbidden(clause) : filling(clause, field.name);
  }
}
