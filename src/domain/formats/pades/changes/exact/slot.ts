import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import type { PdfValue } from "../../../../encodings/pdf/objects.ts";
import type { Finding } from "../finding.ts";

/** What a shape may ask of the update that is being judged. */
export interface Scrutiny {
  readonly signed: PdfDocument;
  /** The file as of this update. */
  readonly now: PdfDocument;
  /** Checks a value against a slot. An object that it refers to belongs to that slot from then on. */
  fill(value: PdfValue, slot: Slot): boolean;
  /** Accepts new objects of any kind under a value. */
  admit(value: PdfValue): true;
  note(finding: Finding): true;
  /** Runs a check once the update's other objects have found their slots. */
  later(check: () => void): true;
}

export type Shape = (value: PdfValue, on: Scrutiny) => boolean;

/** A place in the document, and what may stand there. */
export interface Slot {
  /** For messages, such as "page 2". */
  readonly name: string;
  readonly shape: Shape;
  /** Its object never changes once it is written, so others may refer to it too. */
  readonly fixed?: boolean;
  /** It may also name an object that belongs elsewhere, since that does nothing to the object. */
  readonly borrows?: boolean;
  /** Which links from the signed revision are no use of the object: any outside what is drawn, or the standard's own. */
  readonly links?: "any" | "standard";
}
