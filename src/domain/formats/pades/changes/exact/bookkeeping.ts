// What a writer says about itself and the time of writing.

import type { PdfValue } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { incidental } from "../finding.ts";
import { isRoutineInfo } from "../signed-objects.ts";
import {
  amended,
  dictionary,
  either,
  inSlot,
  integer,
  listOf,
  named,
  noting,
  stream,
  text,
} from "./shapes.ts";
import type { Shape, Slot } from "./slot.ts";
import type { Survey } from "./survey.ts";

const RAISED = incidental("the PDF version was raised");
const isVersion = (value: PdfValue | undefined): value is string =>
  typeof value === "string" && /^(?:1\.[0-7]|2\.0)$/.test(value);

export const version = (old: PdfValue | undefined): Shape =>
  noting(RAISED, (value) => isVersion(value) && (old === undefined || (isVersion(old) && value > old)));

export const METADATA: Slot = {
  name: "the XMP metadata",
  shape: noting(
    incidental("the XMP metadata was rewritten"),
    stream("the XMP metadata", { Type: named("Metadata"), Subtype: named("XML") }),
  ),
};

/** ISO 32000-2 §7.12.3. */
const EXTENSION: Slot = {
  name: "an extension",
  shape: dictionary("an extension", {
    Type: named("DeveloperExtensions"),
    BaseVersion: isVersion,
    ExtensionLevel: integer,
    ExtensionRevision: text,
    URL: text,
  }),
};
const EXTENSION_LIST: Slot = { name: "an extension", shape: listOf(inSlot(EXTENSION)) };
const extension = either(named("Extensions"), (value, on) =>
  on.fill(value, Array.isArray(on.now.resolve(value)) ? EXTENSION_LIST : EXTENSION),
);

export function surveyExtensions(survey: Survey, value: PdfValue | undefined): Slot {
  const old = survey.signed.dict(value);
  const name = "the list of extensions";
  const slot = {
    name,
    shape: noting(
      RAISED,
      amended(name, old, () => extension),
    ),
  };
  for (const item of survey.holdDictionary(value, slot, [...(old?.keys() ?? [])])?.values() ?? []) {
    const isList = Array.isArray(survey.signed.resolve(item));
    const held = isList ? survey.hold(item, EXTENSION_LIST) : [item];
    for (const one of Array.isArray(held) ? held : []) survey.holdDictionary(one, EXTENSION, []);
  }
  return slot;
}

export function surveyInfo(survey: Survey, value: PdfValue | undefined): Slot {
  const old = survey.signed.dict(value);
  const entry = (key: string) => {
    const what = `the document's ${quoted(key)} was changed`;
    return noting(isRoutineInfo(key, old) ? incidental(what) : { level: "form-filling", what }, text);
  };
  const slot = { name: "the document's properties", shape: amended("the document's properties", old, entry) };
  survey.holdDictionary(value, slot, []);
  return slot;
}
