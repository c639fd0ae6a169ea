// The document security store (ISO 32000-2 §12.8.4.3). Nothing in it is drawn, and writers replace it whole.
import type { PdfValue } from "../../../../encodings/pdf/objects.ts";
import type { Finding } from "../finding.ts";
import {
  anyName,
  dictionary,
  either,
  inSlot,
  type Keys,
  listOf,
  named,
  noting,
  stream,
  text,
} from "./shapes.ts";
import type { Shape, Slot } from "./slot.ts";
import type { Survey } from "./survey.ts";

const NAME = "the validation data";
const ADDED: Finding = { level: "validation-data", what: "validation data was added" };
const part = (shape: Shape): Slot => ({ name: NAME, shape: noting(ADDED, shape) });
const under = (keys: readonly string[], shape: Shape): Keys =>
  Object.fromEntries(keys.map((key) => [key, shape]));

/** The last three are ICP-Brasil's (DOC-ICP-15.03). An entry for one signature has the same in the singular. */
const LISTS = ["Certs", "CRLs", "OCSPs", "PBAD_PolicyArtifacts", "PBAD_LpaArtifacts", "PBAD_LpaSignatures"];
const ENTRY_LISTS = LISTS.map((key) => key.slice(0, -1));
export const STORE_KEYS = [...LISTS, ...ENTRY_LISTS, "VRI", "TU", "TS", "Type"];

const EVIDENCE: Slot = {
  name: NAME,
  shape: stream(NAME, { Type: named("Cert", "CRL", "OCSP") }),
  fixed: true,
  borrows: true,
};
const LIST = part(listOf(inSlot(EVIDENCE)));
const ENTRY = part(
  dictionary(NAME, {
    ...under(ENTRY_LISTS, (value, on) =>
      on.fill(value, Array.isArray(on.now.resolve(value)) ? LIST : EVIDENCE),
    ),
    Type: named("VRI"),
    TU: text,
    TS: inSlot(EVIDENCE),
  }),
);
const entryOrType = either(anyName, inSlot(ENTRY));
const INDEX = part(
  (value, on) => value instanceof Map && [...value.values()].every((item) => entryOrType(item, on)),
);
export const STORE = part(
  dictionary(NAME, { ...under(LISTS, inSlot(LIST)), Type: named("DSS"), VRI: inSlot(INDEX) }),
);

export function surveyStore(survey: Survey, value: PdfValue | undefined): void {
  const holdList = (list: PdfValue | undefined) =>
    survey.freeze(Array.isArray(survey.signed.resolve(list)) ? survey.hold(list, LIST) : list, "");
  const store = survey.holdDictionary(value, STORE, [...LISTS, "VRI"]);
  for (const key of LISTS) holdList(store?.get(key));
  const index = survey.hold(store?.get("VRI"), INDEX);
  if (!(index instanceof Map)) survey.freeze(index, "");
  for (const item of index instanceof Map ? index.values() : []) {
    const entry = survey.holdDictionary(item, ENTRY, ENTRY_LISTS);
    for (const key of ENTRY_LISTS) holdList(entry?.get(key));
  }
}
