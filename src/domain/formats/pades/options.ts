import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { AttributeOptions } from "../../pki/cms/signed-attributes.ts";
import type { ReadOptions } from "../common/format.ts";

/**
 * How far a PDF was changed after a signature. Each level includes those before it.
 *
 * @example
 * await sw.pdf.verify(bytes, { allowChanges: "validation-data" });
 */
export type PdfChangeLevel = "none" | "validation-data" | "form-filling" | "annotations" | "other";

/**
 * The form fields that may no longer change once the signature is made.
 *
 * @example
 * await sw.pdf.sign(bytes, { lock: { action: "include", fields: ["amount", "iban"] } });
 */
export interface PdfFieldLock {
  readonly action: "all" | "include" | "exclude";
  /** Fully qualified names. A group's name stands for all its fields. */
  readonly fields?: readonly string[] | undefined;
}

/** Where a stamp or a new field goes. */
export interface PdfPlace {
  /** Counted from 1, or from the end with -1 as the last. The default is the first page. */
  readonly page?: number | undefined;
  /**
   * `[x, y, width, height]` in points, from the lower left corner of the page as a viewer shows it. The
   * default is the first place at the foot of the page that no other annotation takes.
   */
  readonly box?: readonly [x: number, y: number, width: number, height: number] | undefined;
  /** In place of `box`: to the right of this text, standing on its line. It needs the package `@hyzyla/pdfium`. */
  readonly atText?: string | undefined;
  /** Which one, where the text occurs more than once: from 1, or from the end with -1 as the last. */
  readonly occurrence?: number | undefined;
  /** Moves it from there, right and up, in points. */
  readonly offset?: readonly [x: number, y: number] | undefined;
  /** For a place with no `box`. Default 200 by 56 points. */
  readonly size?: readonly [width: number, height: number] | undefined;
}

/**
 * A visible signature.
 *
 * @example
 * await sw.pdf.sign(bytes, { appearance: { page: -1, box: [50, 50, 220, 60], image: logo } });
 */
export interface PdfAppearance extends PdfPlace {
  /** The default names the signer, the time, and any reason and location. Empty leaves only the image. */
  readonly label?: string | undefined;
  /** A PNG or JPEG file. */
  readonly image?: Uint8Array | undefined;
  /** TrueType or OpenType files. Each letter is drawn in the first that has it, or else in the config's or the built-in font. */
  readonly font?: Uint8Array | readonly Uint8Array[] | undefined;
  /** In points. By default the text is as large as fits. */
  readonly fontSize?: number | undefined;
  /** The text's colour, like `#1a4d8c`. */
  readonly color?: string | undefined;
  /** A colour, or `none`. The default is white for a stamp in the default place, and otherwise none. */
  readonly background?: string | undefined;
  /** A colour, or `none`. */
  readonly border?: string | undefined;
  readonly imagePosition?: "left" | "right" | "top" | "background" | undefined;
  /** For the default label's time, like `Europe/Berlin`. Default UTC. */
  readonly timeZone?: string | undefined;
  /** How that time is written, like `de-DE`. */
  readonly locale?: string | undefined;
}

/**
 * Options for signing a PDF.
 *
 * @example
 * await sw.pdf.sign(bytes, { reason: "Approved", certify: 2, label: "Signed by Finance" });
 */
export interface PdfSignOptions extends Omit<AttributeOptions, "description"> {
  /** The user or owner password of an encrypted file. */
  readonly password?: string | undefined;
  readonly reason?: string | undefined;
  readonly location?: string | undefined;
  readonly contactInfo?: string | undefined;
  /** The signer's name, where the certificate's should not be shown. */
  readonly name?: string | undefined;
  /** An empty signature field to sign into, by its whole name or its last part, or the name for a new one. */
  readonly field?: string | undefined;
  /** Certifies the document: 1 permits no changes, 2 form filling and signing, 3 annotations as well. */
  readonly certify?: 1 | 2 | 3 | undefined;
  readonly lock?: PdfFieldLock | undefined;
  /** Short for `appearance: { label }`. */
  readonly label?: string | undefined;
  readonly appearance?: PdfAppearance | undefined;
  /** Bytes of room for the signature, from 256 to 1 MiB. By default it follows the chain and the baseline. */
  readonly placeholderSize?: number | undefined;
  /** `ETSI.CAdES.detached` by default. ICP-Brasil's policies require `PBAD.PAdES`. */
  readonly subFilter?: "ETSI.CAdES.detached" | "PBAD.PAdES" | "adbe.pkcs7.detached" | undefined;
}

/**
 * Options for verifying, inspecting or extending a PDF.
 *
 * @example
 * await sw.pdf.verify(bytes, { password, allowChanges: "annotations" });
 */
export interface PdfReadOptions extends ReadOptions {
  /** The user or owner password of an encrypted file. */
  readonly password?: string | undefined;
  /**
   * The most that later revisions may change. The default is what a certification permits, or else
   * `form-filling`. It never widens a certification or a lock.
   */
  readonly allowChanges?: Exclude<PdfChangeLevel, "other"> | undefined;
  /** Accepts permitted form filling and annotations even when no later signature covers them. */
  readonly allowUnsignedChanges?: boolean | undefined;
}

/**
 * What `verify` adds for a PDF: the file as its last signer saw it, without whatever was appended since.
 *
 * @example
 * const { content } = await sw.pdf.verify(bytes);
 */
export interface PdfVerified {
  /** It is read when first asked for. */
  readonly content: Uint8Array;
  /** The same bytes, for a file too large to hold. */
  readonly contentSource: ByteSource;
}

function demand(holds: boolean, option: string, expected: string): void {
  if (!holds) throw new SealwrightError("invalid_argument", `\`${option}\` must be ${expected}.`, { option });
}

/** What the table of options cannot say. */
export function checkSignOptions({
  lock,
  field,
  appearance = {},
  placeholderSize: size,
}: PdfSignOptions): void {
  const [, , width = 1, height = 1] = appearance.box ?? [];
  demand(field !== "", "field", "a name");
  demand(!lock || lock.action === "all" || lock.fields !== undefined, "lock.fields", "a list of field names");
  demand(appearance.page !== 0, "appearance.page", "a page number, or -1");
  demand(width > 0 && height > 0, "appearance.box", "[x, y, width, height], with a width and height above 0");
  const { atText, box, occurrence, offset, size: extent } = appearance;
  demand(atText === undefined || /[^\s\p{C}]/u.test(atText), "appearance.atText", "a text to find");
  demand(!box || (atText ?? extent) === undefined, "appearance.box", "left out beside `atText` or `size`");
  demand(
    atText !== undefined || (occurrence ?? offset) === undefined,
    "appearance.atText",
    "given for `occurrence` and `offset`",
  );
  demand(occurrence !== 0, "appearance.occurrence", "a number from 1, or -1");
  demand(!extent || Math.min(...extent) > 0, "appearance.size", "[width, height], both above 0");
  const [least, most] = PLACEHOLDER_RANGE;
  if (size !== undefined && !(Number.isInteger(size) && size >= least && size <= most)) {
    const message = `\`placeholderSize\` must be from ${least} to ${most} bytes. Leave it out, and it sizes itself.`;
    throw new SealwrightError("placeholder_size_out_of_range", message);
  }
}

export const PLACEHOLDER_RANGE = [256, 1 << 20] as const;
