import { group, type TableOf, TEXT, whole } from "../../../basics/options/table.ts";
import { LOCK_OPTION, PASSWORD, PLACE } from "../description.ts";
import type { PdfFieldLock, PdfPlace } from "../options.ts";

/**
 * What a field asks of the signature that goes in it (ISO 32000-2 §12.7.5.5).
 *
 * @example
 * await sw.pdf.addField(bytes, { name: "Buyer", seedValues: { reasons: ["I agree"] } });
 */
export interface PdfSeedValues {
  readonly reasons?: readonly string[] | undefined;
  /** Such as `SHA256`. */
  readonly digestMethods?: readonly string[] | undefined;
  readonly subFilters?: readonly string[] | undefined;
  /** The level to certify at, or 0 for a signature that must not certify. */
  readonly certify?: number | undefined;
}

/**
 * A signature field, as it stands in the file. Listing checks no signature: `inspect` and `verify` do.
 *
 * @example
 * const waiting = (await sw.pdf.listFields(bytes)).filter(({ signed }) => !signed);
 */
export interface PdfField {
  /** Fully qualified. */
  readonly name: string;
  /** From 1. Null for a field that is on no page. */
  readonly page: number | null;
  /** As in `appearance.box`. Null for an invisible field. */
  readonly box: readonly [x: number, y: number, width: number, height: number] | null;
  readonly signed: boolean;
  /** Whether what fills it is a document timestamp. */
  readonly timestamp: boolean;
  /** The fields that signing it locks. */
  readonly lock: PdfFieldLock | null;
  /** `required` names the demands, by their keys in the standard. The rest are suggestions. */
  readonly seedValues: (PdfSeedValues & { readonly required: readonly string[] }) | null;
}

/**
 * An empty signature field to add.
 *
 * @example
 * await sw.pdf.addField(bytes, { name: "Buyer", page: -1, box: [50, 50, 220, 60] });
 */
export interface PdfNewField extends PdfPlace {
  readonly name: string;
  /** The fields that its signature will lock. */
  readonly lock?: PdfFieldLock | undefined;
  /** Each is a demand. */
  readonly seedValues?: PdfSeedValues | undefined;
  /** The user or owner password of an encrypted file. */
  readonly password?: string | undefined;
}

const TEXTS = { kind: "list", of: TEXT } as const;

export const NEW_FIELD: TableOf<PdfNewField> = {
  name: {
    type: TEXT,
    flag: "--name <name>",
    required: true,
    mistakenFor: ["field"],
    summary: "the field's name",
  },
  ...PLACE,
  lock: {
    ...LOCK_OPTION,
    summary: "the fields that its signature will lock: all, NAME,NAME or except:NAME,NAME",
  },
  seedValues: {
    summary: "what its signature must have",
    type: group<PdfSeedValues>({
      reasons: { type: TEXTS, flag: "--reason <text>", summary: "a reason that its signer may give" },
      digestMethods: { type: TEXTS, summary: "the hashes that it may use, such as SHA256" },
      subFilters: { type: TEXTS, summary: "the kinds of signature that it may be" },
      certify: {
        type: whole(0, 3),
        flag: "--certify <level>",
        summary: "the level that it must certify at; 0 for none",
      },
    }),
  },
  password: PASSWORD,
};
