import { readdirSync, readFileSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import * as z from "zod/mini";
import { createProgram } from "../../src/adapters/in/cli/program.ts";
import { configSchema } from "../../src/app/config/schema.ts";
import { ERROR_CATALOG } from "../../src/domain/basics/errors/catalog.ts";
import { ERROR_KINDS } from "../../src/domain/basics/errors/kinds.ts";

// What is public may only grow. A change here must be reviewed, and then accepted with `vitest -u`.

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.entries(exports).filter(([, target]) => target.types);
const declarations = readdirSync("dist")
  .filter((name) => name.endsWith(".d.ts"))
  .map((name) => `dist/${name}`);
const program = ts.createProgram(declarations, {
  module: ts.ModuleKind.NodeNext,
  types: [],
  skipLibCheck: true,
});
const checker = program.getTypeChecker();

function exportsOf(file) {
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  return symbols.map((symbol) => ({
    name: symbol.name,
    target: symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
  }));
}

test("every export has TSDoc with an example", () => {
  const lacking = entries
    .flatMap(([, { types }]) => exportsOf(types))
    .filter(
      ({ target }) =>
        target.getDocumentationComment(checker).length === 0 ||
        !target.getJsDocTags(checker).some(({ name }) => name === "example"),
    );
  expect(lacking.map(({ name }) => name)).toEqual([]);
});

test("the API", async () => {
  const printer = ts.createPrinter({ removeComments: true });
  const names = entries.map(
    ([entry, { types }]) =>
      `sealwright${entry.slice(1)}\n${exportsOf(types)
        .map(({ name }) => `    ${name}\n`)
        .sort()
        .join("")}`,
  );
  const types = declarations.flatMap((path) => {
    const file = program.getSourceFile(path);
    const own = file.statements.filter(
      (node) => !ts.isImportDeclaration(node) && !ts.isExportDeclaration(node),
    );
    return own.map((node) => printer.printNode(ts.EmitHint.Unspecified, node, file).replace(/\$\d+\b/g, ""));
  });
  await expect(`${[...names, ...types.sort()].join("\n")}\n`).toMatchFileSnapshot("snapshots/api.txt");
});

function* commandsOf(command, path = []) {
  yield [[...path, command.name()], command];
  for (const child of command.commands) yield* commandsOf(child, [...path, command.name()]);
}

test("the command line, with an example in every --help", async () => {
  const lines = [];
  for (const [path, command] of commandsOf(createProgram())) {
    let help = "";
    const writeOut = (text) => {
      help += text;
    };
    command.configureOutput({ writeOut }).outputHelp();
    expect(help, path.join(" ")).toMatch(/\nExamples?:\n {2}.*sealwright /);
    lines.push(
      [
        ...path,
        ...command.registeredArguments.map((one) => (one.required ? `<${one.name()}>` : `[${one.name()}]`)),
      ].join(" "),
    );
    lines.push(
      ...command.options.map(
        ({ flags, argChoices, mandatory }) =>
          `    ${flags}${argChoices ? ` (${argChoices.join("|")})` : ""}${mandatory ? " required" : ""}`,
      ),
    );
  }
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("snapshots/cli.txt");
});

test("docs/errors.md lists every code", async () => {
  const kinds = {
    refused: "The document was read and does not pass. Exit status 1.",
    malformed:
      "The input could not be read as what it should be. Exit status 1 from `verify`, and 2 from other commands.",
    usage: "The call or the config is wrong. Exit status 2.",
    external: "A token, TSA, database or other outside part failed. Exit status 3.",
  };
  const sections = Object.entries(kinds).map(([kind, meaning]) => {
    const rows = Object.entries(ERROR_CATALOG)
      .filter(([code]) => ERROR_KINDS[code] === kind)
      .map(([code, [cause, remedy]]) => `| \`${code}\` | ${cause} | ${remedy} |\n`);
    return `## Kind \`${kind}\`\n\n${meaning}\n\n| Code | Cause | Remedy |\n|---|---|---|\n${rows.sort().join("")}`;
  });
  const intro =
    "# Errors\n\nEvery failure is a `SealwrightError` with a stable `code`, a `kind`, a `message` and `details`. Config errors also have the key's `path`. " +
    "`sign` exits 2 when it is given an algorithm that it may not use.\n\nThis page is generated from the tables in `src/domain/basics/errors/`.\n";
  await expect([intro, ...sections].join("\n")).toMatchFileSnapshot("../../docs/errors.md");
});

test("config.schema.json is the config's schema", async () => {
  // Callbacks and bytes exist only in config objects, so no JSON value may match them.
  const override = ({ zodSchema, jsonSchema }) =>
    zodSchema._zod.def.type === "custom" && Object.assign(jsonSchema, { not: {} });
  const schema = {
    title: "Sealwright config",
    ...z.toJSONSchema(configSchema, { unrepresentable: "any", io: "input", override }),
  };
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot("../../config.schema.json");
});
