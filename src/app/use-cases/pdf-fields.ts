// A PDF's signature fields. Neither call uses a key, or judges a signature.

import type { ByteSource } from "../../domain/basics/bytes/source.ts";
import { PADES, PASSWORD } from "../../domain/formats/pades/description.ts";
import type { PdfField, PdfNewField } from "../../domain/formats/pades/fields/options.ts";
import { NEW_FIELD } from "../../domain/formats/pades/fields/options.ts";
import type { Input } from "../foundations/input.ts";
import type { Call, CallOptions } from "./calls.ts";
import { CALL_OPTIONS } from "./calls.ts";
import { openCall } from "./documents.ts";
import type { Parts } from "./parts.ts";

type Needs = Parts<"warn" | "formatContext" | "limits" | "platform">;

const PDF = { name: PADES.name, about: PADES };

export const LIST_FIELDS: Call = { name: "listFields", options: { password: PASSWORD, ...CALL_OPTIONS } };
export const ADD_FIELD: Call = { name: "addField", options: { ...NEW_FIELD, ...CALL_OPTIONS } };

export type ListFieldsOptions = CallOptions & Pick<PdfNewField, "password">;

export async function listPdfFields(
  shared: Needs,
  input: Input,
  given: ListFieldsOptions,
): Promise<PdfField[]> {
  const { parts, document, options } = await openCall(shared, LIST_FIELDS, PDF, input, given);
  const { listFields } = await import("../../domain/formats/pades/fields/list.ts");
  return listFields(document, options, parts.formatContext);
}

export async function addPdfField(
  shared: Needs,
  input: Input,
  given: PdfNewField & CallOptions,
): Promise<ByteSource> {
  const { parts, document, options } = await openCall(shared, ADD_FIELD, PDF, input, given);
  const { addField } = await import("../../domain/formats/pades/fields/add.ts");
  return addField(document, options, { ...parts.formatContext, findText: parts.platform.findText });
}
