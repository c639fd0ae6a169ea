// Filling in the signed revision's fields, which only `allowUnsignedChanges` accepts.
import { type FormNode, signatureValue } from "../../../../encodings/pdf/fields.ts";
import { identical } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { filling, lockingOf } from "../finding.ts";
import { surveyAppearances } from "./appearances.ts";
import {
  amended,
  anyName,
  anything,
  either,
  inert,
  inSlot,
  integer,
  type Keys,
  never,
  noting,
  text,
} from "./shapes.ts";
import type { Shape, Slot } from "./slot.ts";
import type { Survey } from "./survey.ts";

const READ_ONLY = 1;
/** Annotation flags that do not decide whether a widget is shown: Locked, LockedContents, ReadOnly. */
const LOCKING = 128 | 512 | 64;

const removed: Shape = (value) => value === null;

export function surveyField(survey: Survey, node: FormNode): void {
  const { signed } = survey;
  const { dict, ref, parent } = node;
  const name = `the field ${quoted(node.name)}`;
  const isSigned = signatureValue(signed, node) !== undefined;
  const filled = filling(`${name} was filled in`, node.name);
  let keys: Keys = {};
  const shape: Shape = isSigned
    ? never
    : (value, on) => amended(name, dict, keys, ["V", "RV", "I", "AP"])(value, on);
  const slot: Slot = {
    name: isSigned ? `the signed field ${quoted(node.name)}` : name,
    shape,
    links: "standard",
  };
  // A field that is written inside its parent is frozen with the parent's /Kids.
  if (!ref || !survey.holdDictionary(ref, slot, ["Kids", "Parent", "AP"])) return;
  survey.freeze(dict.get("Kids"), "Fields");
  survey.freeze(dict.get("Parent"), identical(dict.get("Parent"), parent?.ref) ? "Fields" : "Parent");
  if (isSigned) {
    survey.freeze(dict.get("AP"), "AP");
    return;
  }

  const flips =
    (key: string, bits: number): Shape =>
    (value, on) => {
      const isInherited = key === "Ff" && !dict.has(key) && parent !== undefined;
      const old = signed.number(dict.get(key)) ?? 0;
      if (!integer(value, on) || isInherited || (old ^ (value as number)) & ~bits) return false;
      return on.note(lockingOf(node.name, (old & ~(value as number)) !== 0));
    };
  const appearances = inSlot(surveyAppearances(survey, dict.get("AP"), name, filled));
  const entries = {
    V: anything,
    RV: anything,
    I: inert,
    AS: anyName,
    DA: text,
    MK: inert,
    AP: either(removed, appearances),
  };
  keys = {
    ...Object.fromEntries(Object.entries(entries).map(([key, entry]) => [key, noting(filled, entry)])),
    Ff: flips("Ff", READ_ONLY),
    F: flips("F", LOCKING),
  };
}
