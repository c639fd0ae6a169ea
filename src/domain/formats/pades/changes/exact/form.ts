// The interactive form (ISO 32000-2 §12.7.3).

import type { FormNode } from "../../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfStream, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { demand, type Finding, filling, incidental } from "../finding.ts";
import { STANDARD_FONTS } from "../font-names.ts";
import type { FormDefaults } from "../form-defaults.ts";
import type { NewFields } from "./new-fields.ts";
import {
  amended,
  anything,
  appendedTo,
  dictionary,
  grown,
  inSlot,
  integer,
  named,
  noting,
  stream,
  text,
} from "./shapes.ts";
import type { Scrutiny, Shape, Slot } from "./slot.ts";
import type { Survey } from "./survey.ts";
import { sameTokens } from "./tokens.ts";

/** SignaturesExist and AppendOnly. */
const SIGNATURE_FLAGS = 3;
const XFA_DATA = ["datasets", "form"];

const noteAll = (findings: readonly Finding[], on: Scrutiny) => findings.every((finding) => on.note(finding));

/** PDFBox gives every form that it touches these fonts, and a /DA. */
const FONT_SLOTS = new Map(
  Array.from(STANDARD_FONTS, ([key, base]) => {
    const name = `the form's font ${quoted(key)}`;
    const keys = {
      Type: named("Font"),
      Subtype: named("Type1"),
      BaseFont: named(base),
      Name: named(key),
      Encoding: named("WinAnsiEncoding"),
    };
    return [key, { name, shape: dictionary(name, keys, ["Subtype", "BaseFont"]), fixed: true }];
  }),
);

function surveyResources(survey: Survey, value: PdfValue | undefined, defaults: FormDefaults): Shape {
  const { signed } = survey;
  const old = signed.dict(value);
  const oldFonts = signed.dict(old?.get("Font"));
  const font = (key: string): Shape | undefined => {
    if (oldFonts?.has(key)) return undefined;
    const what = `the form's resource ${quoted(key)} was added`;
    const standard = FONT_SLOTS.get(key);
    const shape = standard ? noting(incidental(what), inSlot(standard)) : noting(filling(what), anything);
    return (item, on) => shape(item, on) && noteAll(defaults.gained(key), on);
  };
  const slotOf = (name: string, shape: Shape): Slot => ({
    name,
    shape: (item, on) => shape(item, on) && noteAll(defaults.changed(), on),
  });
  const fonts = slotOf("the form's fonts", amended("the form's fonts", oldFonts, font));
  const name = "the form's resources";
  const resources = slotOf(name, amended(name, old, { Font: grown(old?.get("Font"), fonts) }));
  survey.holdDictionary(
    survey.holdDictionary(value, resources, ["Font"], true)?.get("Font"),
    fonts,
    [],
    true,
  );
  return grown(value, resources);
}

/** Filling in an XFA form rewrites its data, and leaves its template alone. Any field may change with it. */
function surveyXfa(survey: Survey, value: PdfValue | undefined, fields: readonly FormNode[]): Shape {
  const what = "the XFA form was filled in";
  const packet = stream("the XFA form's data", { Type: named("EmbeddedFile") });
  let isNoted = false;
  const data: Slot = {
    name: "the XFA form's data",
    shape(item, on) {
      if (!isNoted) for (const field of fields) on.note(filling(what, field.name));
      isNoted = true;
      return packet(item, on) && on.note(filling(what));
    },
  };
  const parts = Array.isArray(value) ? value : [];
  const isData = (i: number) =>
    i % 2 === 1 &&
    XFA_DATA.includes(survey.signed.text(parts[i - 1]) ?? "") &&
    survey.signed.resolve(parts[i]) instanceof PdfStream;
  survey.freeze(
    Array.isArray(value)
      ? parts.map((part, i) => (isData(i) ? (survey.hold(part, data) ?? null) : part))
      : value,
    "XFA",
  );
  return (now, on) =>
    Array.isArray(now) &&
    now.length === parts.length &&
    now.every((part, i) => sameTokens(parts[i], part) || (isData(i) && on.fill(part, data)));
}

interface FormParts {
  readonly fields: readonly FormNode[];
  readonly added: NewFields;
  readonly defaults: FormDefaults;
}

export function surveyForm(
  survey: Survey,
  value: PdfValue | undefined,
  { fields, added, defaults }: FormParts,
): Shape {
  const { signed } = survey;
  const old: PdfDict = signed.dict(value) ?? new Map();
  const list: Slot = {
    name: "the list of fields",
    shape(now, on) {
      const items = appendedTo(signed.resolve(old.get("Fields")), now);
      demand(items, "a field was removed, replaced or moved");
      for (const item of items) added.add(item, on);
      demand(items.length === added.pages.size, "a new field was removed, or is listed twice");
      return true;
    },
  };
  survey.freeze(survey.hold(old.get("Fields"), list), "Fields");
  const flags = signed.number(old.get("SigFlags")) ?? 0;
  const changed = "the form's defaults were changed";
  const shape = amended(
    "the form",
    old,
    {
      Fields: grown(old.get("Fields"), list),
      SigFlags: (now, on) => integer(now, on) && [flags | 1, flags | SIGNATURE_FLAGS].includes(now as number),
      DA: noting(
        old.has("DA") ? filling(changed) : incidental(changed),
        (now, on) => text(now, on) && noteAll(defaults.changed(), on),
      ),
      DR: surveyResources(survey, old.get("DR"), defaults),
      NeedAppearances: noting(
        filling(changed),
        (now, on) => (now === null || typeof now === "boolean") && noteAll(defaults.redrawn(), on),
      ),
      XFA: surveyXfa(survey, old.get("XFA"), fields),
    },
    ["NeedAppearances"],
  );
  const slot = { name: "the form", shape };
  survey.holdDictionary(value, slot, ["Fields", "DR", "XFA"]);
  return grown(value, slot);
}
