import { readdirSync, readFileSync } from "node:fs";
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
    ...FORMATS.flatMap(({ name }) => [`sign ${name}`, `verify ${name}`]),
  ];
  expect(shown).toEqual(expect.arrayContaining(wanted));
});
