import type { ByteSource } from "../../basics/bytes/source.ts";
import type { OptionTable } from "../../basics/options/table.ts";

/** What the ways in need to know of a built-in format, without loading its code. */
export interface FormatDescription {
  readonly name: string;
  /** What the library's property and telemetry call it, after what it signs. */
  readonly shortName: string;
  /** Its options, beside those that every format takes. */
  readonly signOptions: OptionTable;
  /** For `verify`, `inspect` and `extend`. */
  readonly readOptions: OptionTable;
  /** For `verify` alone. */
  readonly verifyOptions?: OptionTable;
  /** Whether it has baselines above B. */
  readonly isExtendable: boolean;
  /** Whether `extend` can put a timestamp on a document that has no signature. */
  readonly timestampsUnsigned?: boolean;
  /** Whether a result is its input and then more, so that the system can copy that part of a file. */
  readonly appends?: boolean;
  /** Whether it can hold any content, which may itself be signed. */
  readonly isEnvelope?: boolean;
  /** Whether it is a container of named files. */
  readonly holdsFiles?: boolean;
  /** What people call a signature with these options. */
  title(options: Readonly<Record<string, unknown>>): string;
  /** What is added to the input's name, when the result is a file of another kind. */
  extension?(options: Readonly<Record<string, unknown>>, document?: ByteSource): string | undefined;
  /** The media type of a result, which a client may ask for. */
  readonly mediaTypes: readonly string[];
  /** Whether it is the format to sign this document in. */
  signs?(document: ByteSource): boolean;
  /** Whether a document that should be signed already is of this format. */
  reads?(document: ByteSource): boolean;
}
