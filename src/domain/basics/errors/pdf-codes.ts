import type { ErrorTable } from "./entry.ts";

export const PDF_CODES = {
  malformed_pdf: ["The file is not a PDF, or is damaged beyond repair.", "Export it again."],
  malformed_signature_contents: [
    "A PDF signature's /Contents is missing or holds no readable signature.",
    "Ask the signer for the original.",
  ],
  byte_range_out_of_bounds: [
    "A PDF signature claims bytes past the end of the file.",
    "The file was cut short or rewritten: ask the signer for the original.",
  ],
  byte_range_invalid: [
    "A PDF signature does not cover a whole revision except exactly its own /Contents.",
    "The file was rewritten after signing: ask the signer for the original.",
  ],
  incremental_update_after_signature: [
    "Something was added to the PDF after a signature, and that signature does not permit it.",
    "`inspect` lists the changes. Extract the signed revision, or have the document signed again.",
  ],
  unsupported_sub_filter: [
    "The PDF signature is of a kind that Sealwright does not read.",
    "Have the document signed as PAdES or adbe.pkcs7.detached.",
  ],
  pdf_password_required: [
    "The PDF is encrypted and does not open without a password.",
    "Pass `password` (`--password-from-env NAME`).",
  ],
  pdf_password_incorrect: [
    "The password is neither the PDF's user password nor its owner password.",
    "Check the password.",
  ],
  pdf_encryption_unsupported: [
    "The PDF is encrypted for certificates or by a rights-management product.",
    "Save a copy that has a password or no encryption.",
  ],
  pdf_permission_denied: [
    "The PDF's permissions forbid signing.",
    "Pass the owner password as `password` (`--password-from-env NAME`).",
  ],
  pdf_certification_conflict: [
    "Signing would break an earlier signature, certification or lock, or a certification would not come first.",
    "Sign a copy from before that signature.",
  ],
  pdf_field_unavailable: [
    "The field is already signed, is no signature field, or demands other options.",
    "Name an empty signature field or a new one, and meet what the message asks.",
  ],
  placeholder_size_out_of_range: [
    "`placeholderSize` is outside 256 bytes to 1 MiB.",
    "Leave it out: the placeholder sizes itself.",
  ],
  cms_der_too_large: [
    "The signature does not fit the room that was left for it in the PDF.",
    "Raise `placeholderSize` to the size in the message.",
  ],
  text_not_found: [
    "The text that a stamp or a field should go by is not in the PDF.",
    "Check `atText`, or give a `box`.",
  ],
  glyph_missing: [
    "The stamp's font has no glyph for a character of the label.",
    "Pass a font that covers the script as `appearance.font`.",
  ],
  invalid_font: [
    "The stamp's font is damaged, has no outlines, or forbids embedding.",
    "Pass a TrueType or OpenType file that may be embedded.",
  ],
  invalid_image: ["The stamp's image is damaged or of another format.", "Pass a PNG or a JPEG."],
} as const satisfies ErrorTable;
