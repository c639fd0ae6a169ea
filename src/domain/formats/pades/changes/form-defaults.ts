// The form's /DA and /DR decide how a viewer draws whatever brings no appearance, or no font, of its own
// (ISO 32000-2 §12.7.4.3). So a new default counts as a change to each such field or annotation.
import { seenBefore } from "../../../basics/sets.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { type FormNode, formOf, signatureValue } from "../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfStream, type PdfValue } from "../../../encodings/pdf/objects.ts";
import { quoted } from "../../../encodings/pdf/text.ts";
import { type Finding, filling, forbidden } from "./finding.ts";
import { namesIn, STANDARD_FONTS, unboundNames } from "./font-names.ts";

const MOST_ANCESTORS = 64;

function inherited(document: PdfDocument, widget: PdfDict, key: string): PdfValue {
  let dict: PdfDict | undefined = widget;
  for (let depth = 0; dict && !dict.has(key) && depth < MOST_ANCESTORS; depth++)
    dict = document.dict(dict.get("Parent"));
  return document.resolve(dict?.get(key));
}

function isDrawnByViewer(document: PdfDocument, dict: PdfDict): boolean {
  const redraws = document.resolve(formOf(document)?.get("NeedAppearances")) === true;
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

interface User {
  readonly dict: PdfDict;
  readonly field?: FormNode;
}

/** Stands for every name, where an appearance cannot be read. No name holds a NUL. */
const ANY_FONT = "\0";

/** Each method gives the findings for what else changes with a default, and gives them only once. */
export class FormDefaults {
  readonly #signed: PdfDocument;
  readonly #users: readonly User[];
  readonly #asked = new Set<string>();
  #usersOfFonts: Map<string, User[]> | undefined;

  constructor(signed: PdfDocument, fields: readonly FormNode[], annotations: readonly PdfDict[]) {
    this.#signed = signed;
    this.#users = [
      ...fields.map((field) => ({ dict: field.dict, field })),
      ...annotations.map((dict) => ({ dict })),
    ];
  }

  /** Any default: all that the viewer draws itself. */
  changed(): Finding[] {
    return this.#findings("defaults", (dict) => isDrawnByViewer(this.#signed, dict));
  }

  /** The form's /DA alone: of those, the ones with no /DA of their own. */
  restyled(): Finding[] {
    const signed = this.#signed;
    return this.#findings(
      "default style",
      (dict) => isDrawnByViewer(signed, dict) && inherited(signed, dict, "DA") === null,
    );
  }

  /** A new font: all that names it without having it. */
  gained(font: string): Finding[] {
    this.#usersOfFonts ??= this.#indexByFont();
    const byFont = this.#usersOfFonts;
    const users = [font, ANY_FONT].flatMap((name) => byFont.get(name) ?? []);
    for (const name of [font, ANY_FONT]) byFont.delete(name);
    return users.map(({ field }) => this.#finding(`font ${quoted(font)}`, field));
  }

  /** Viewers start or stop redrawing the form: every widget that has a box. */
  redrawn(): Finding[] {
    const shows = (dict: PdfDict) =>
      this.#signed.array(dict.get("Rect")).some((edge) => this.#signed.number(edge) !== 0);
    return this.#findings("request to be redrawn", (dict) => dict.get("Subtype") === "Widget" && shows(dict));
  }

  #indexByFont(): Map<string, User[]> {
    const signed = this.#signed;
    const byFont = new Map<string, User[]>();
    for (const user of this.#users) {
      const names = unboundNames(signed, [user.dict.get("AP")]) ?? new Set([ANY_FONT]);
      if (isDrawnByViewer(signed, user.dict)) {
        const style = signed.bytes(inherited(signed, user.dict, "DA") ?? formOf(signed)?.get("DA"));
        for (const name of [...STANDARD_FONTS.keys(), ...(style ? namesIn(style) : [])]) names.add(name);
      }
      for (const name of names) {
        const users = byFont.get(name) ?? [];
        users.push(user);
        byFont.set(name, users);
      }
    }
    return byFont;
  }

  #findings(what: string, uses: (dict: PdfDict) => boolean): Finding[] {
    if (seenBefore(this.#asked, what)) return [];
    return this.#users.filter(({ dict }) => uses(dict)).map(({ field }) => this.#finding(what, field));
  }

  #finding(what: string, field: FormNode | undefined): Finding {
    if (!field)
      return { level: "annotations", what: `a change to the form's ${what} may alter an annotation` };
    const clause = `a change to the form's ${what} may alter the field ${quoted(field.name)}`;
    return signatureValue(this.#signed, field) ? forbidden(clause) : filling(clause, field.name);
  }
}
