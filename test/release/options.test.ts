import { readdirSync, readFileSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import { EXTEND } from "../../src/app/use-cases/extend/extend.ts";
import { INSPECT } from "../../src/app/use-cases/inspect/options.ts";
import { SIGN } from "../../src/app/use-cases/sign/options.ts";
import { VERIFY } from "../../src/app/use-cases/verify/options.ts";
import { describeType } from "../../src/domain/basics/options/table.ts";
import { FORMATS } from "../../src/domain/formats/registry.ts";

// The manual's tables of options stand between `<!-- options: CALL [FORMAT] -->` and `<!-- end -->`.
// `vitest -u` writes them.

const CALLS = { sign: SIGN, verify: VERIFY, inspect: INSPECT, extend: EXTEND };
const MARKED = /<!-- options: (\w+)(?: ([\w-]+))? -->\n[\s\S]*?<!-- end -->/g;
const pages = readdirSync("docs").filter((name) => name.endsWith(".md"));
const textOf = (page) => readFileSync(`docs/${page}`, "utf8");

function rowsOf(table, above = "", inService = true) {
  return Object.entries(table).flatMap(([name, { type, summary, details, flag, negatable, service }]) => {
    const kind = type.kind === "deferred" ? type.as : type;
    const groups = (type.kind === "either" ? type.of : [type]).filter((one) => one.kind === "group");
    const isOffered = inService && service !== false;
    const values =
      ["choice", "number"].includes(kind.kind) && kind.most !== 1e6 && ` It is ${describeType(kind)}.`;
    const meaning = `${summary[0].toUpperCase()}${summary.slice(1)}.${values || ""}${details ? ` ${details}` : ""}`;
    const flags = [flag, negatable && flag.replace("--", "--no-")]
      .filter(Boolean)
      .map((one) => `\`${one.split(" ")[0]}\``);
    const row = [`\`${above}${name}\`${isOffered ? "" : " †"}`, flags.join(", "), meaning];
    return [row, ...groups.flatMap((one) => rowsOf(one.options, `${above}${name}.`, isOffered))];
  });
}

/** As Biome formats a table. */
function aligned([heading, ...rows]) {
  const widths = heading.map((title, i) => Math.max(title.length, ...rows.map((row) => row[i].length)));
  return [heading, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`)
    .join("\n");
}

function tableFor(_, call, format) {
  const { options, formatOptions } = CALLS[call];
  const rows = rowsOf(format ? formatOptions(FORMATS.find(({ name }) => name === format)) : options);
  const note = rows.some(([name]) => name.includes("†")) ? "\n† Not through the service.\n" : "";
  const heading = [call, format].filter(Boolean).join(" ");
  return `<!-- options: ${heading} -->\n\n${aligned([["Option", "Flag", "Meaning"], ...rows])}\n${note}\n<!-- end -->`;
}

test.each(pages.filter((page) => textOf(page).includes("<!-- options:")))(
  "the tables in %s",
  async (page) => {
    await expect(textOf(page).replace(MARKED, tableFor)).toMatchFileSnapshot(`../../docs/${page}`);
  },
);

test("every call and every format has its table", () => {
  const shown = pages.flatMap((page) =>
    Array.from(textOf(page).matchAll(MARKED), ([, call, format]) => `${call} ${format ?? ""}`),
  );
  const wanted = [
    ...Object.keys(CALLS).map((call) => `${call} `),
    // The two kinds of container share one table, and have no option for reading.
    ...FORMATS.filter(({ holdsFiles }) => !holdsFiles).flatMap(({ name }) => [
      `sign ${name}`,
      `verify ${name}`,
    ]),
    "sign asic-e",
  ];
  expect(shown).toEqual(expect.arrayContaining(wanted));
});

test("the client's types have the options that the tables offer to the service", () => {
  const source = "src/adapters/in/client/types.ts";
  const program = ts.createProgram([source], { module: ts.ModuleKind.NodeNext, strict: true, types: [] });
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(source)));
  const declared = (name) => checker.getDeclaredTypeOfSymbol(exported.find((symbol) => symbol.name === name));
  const member = (type, name) => checker.getTypeOfSymbol(type.getProperty(name));
  const local = ["signal", "onWarning", "format", "idempotencyKey", "key_id", "key_source", "identity"];
  const keysOf = (type) =>
    type
      .getNonNullableType()
      .getProperties()
      .map(({ name }) => name)
      .filter((name) => !local.includes(name))
      .sort();
  const offered = (...tables) =>
    Object.entries(Object.assign({}, ...tables))
      .flatMap(([name, { service }]) => (service === false ? [] : name))
      .sort();

  expect(keysOf(declared("ClientSignOptions"))).toEqual(offered(SIGN.options));
  for (const { name, signOptions } of FORMATS)
    expect(keysOf(member(declared("ClientFormats"), name)), name).toEqual(offered(signOptions));
  for (const call of [VERIFY, INSPECT, EXTEND]) {
    const options = checker.getTypeOfSymbol(
      member(declared("Client"), call.name).getCallSignatures()[0].parameters[1],
    );
    expect(keysOf(options), call.name).toEqual(offered(call.options, ...FORMATS.map(call.formatOptions)));
  }
});
