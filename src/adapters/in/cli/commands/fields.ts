import type { Command } from "commander";
import { ADD_FIELD, addPdfField } from "../../../../app/use-cases/pdf-fields.ts";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import type { PdfField } from "../../../../domain/formats/pades/fields/options.ts";
import type { PdfFieldLock } from "../../../../domain/formats/pades/options.ts";
import { action, define, type GlobalFlags } from "../define.ts";
import { optionalConfig, withInstance, withoutSlots, withPassword } from "../instance.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { print, success, table } from "../output.ts";
import { withInfix } from "../output-paths.ts";
import { chooseOutput, withNamed, writeResult } from "../streams.ts";

const lockText = ({ action: which, fields = [] }: PdfFieldLock) =>
  which === "all" ? "all fields" : `${which === "exclude" ? "all but " : ""}${fields.join(", ")}`;

function fieldLines({ name, page, box, signed, timestamp, lock, seedValues: seed }: PdfField): string[] {
  return [
    printable(`${name}: ${timestamp ? "a timestamp" : signed ? "signed" : "empty"}`),
    ...table([
      ["Place", box ? `page ${page}, box ${box.join(",")}` : "invisible"],
      ["Locks", lock && lockText(lock)],
      ["Reasons", seed?.reasons?.join("; ")],
      ["Hashes", seed?.digestMethods?.join(", ")],
      ["Kinds", seed?.subFilters?.join(", ")],
      [
        "Certifies",
        seed?.certify === undefined ? undefined : seed.certify ? `at level ${seed.certify}` : "never",
      ],
      ["Demands", seed?.required.join(", ")],
    ]),
  ];
}

async function list(flags: GlobalFlags, file: string): Promise<void> {
  const fields = await withInstance(withoutSlots(await optionalConfig(flags)), (sw) =>
    withNamed(file, (source) =>
      withPassword(flags, file, (password) => sw.pdf.listFields(source, { password })),
    ),
  );
  print(flags, { fields }, () =>
    fields.length > 0 ? fields.flatMap(fieldLines) : ["The PDF has no signature field."],
  );
}

async function add(
  flags: GlobalFlags & { readonly name: string; readonly out?: string },
  input: string,
): Promise<void> {
  const { name } = flags;
  const output = chooseOutput(input, flags.out) ?? withInfix(input, "fields");
  await withInstance(withoutSlots(await optionalConfig(flags)), (_, parts) =>
    withFlagOptions(flags, ADD_FIELD, ({ options }) =>
      withNamed(input, async (file) => {
        const result = await withPassword(flags, input, (password) =>
          addPdfField(parts, file, { ...options, name, password }),
        );
        await writeResult(output, result, file, "pades");
      }),
    ),
  );
  print(flags, { input, output, name }, () => [
    success(`${input} → ${output} (with the empty field ${name})`),
  ]);
}

export function addFields(program: Command): void {
  const fields = define(
    program,
    "fields",
    "List or add a PDF's signature fields",
    "fields list contract.pdf",
  );
  define(
    fields,
    "list <file>",
    "List the signature fields. It checks no signature",
    "fields list contract.pdf",
  ).action(action(list));
  const adding = define(
    fields,
    "add <file>",
    "Add an empty signature field, before anybody has signed",
    "fields add contract.pdf --name Buyer --page 1 --box 50,50,220,60 -o contract.pdf",
  ).option("-o, --out <file>", "the output, or - (default: NAME.fields.pdf)");
  addOptionFlags(adding, ADD_FIELD).action(action(add));
}
