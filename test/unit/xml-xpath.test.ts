import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { Ids } from "../../src/domain/encodings/xml/ids.ts";
import { parseXml } from "../../src/domain/encodings/xml/parse.ts";
import { evaluateAt } from "../../src/domain/encodings/xml/xpath/evaluate.ts";
import { parseXPath } from "../../src/domain/encodings/xml/xpath/syntax.ts";
import { Tree } from "../../src/domain/encodings/xml/xpath/tree.ts";
import { must, outcome } from "../support/tools.ts";
import { bytes } from "../support/xml.ts";

const SAMPLE =
  '<?p q?><r xmlns:n="urn:n" xml:lang="pt-BR"><a k="1" xml:id="i">2<b>3</b><!--c--></a>' +
  '<n:a k="4"> x  y </n:a><div><b>5</b><b k="6">7</b></div><and/></r>';

function evaluate(expression, xml = SAMPLE, limits = DEFAULT_LIMITS) {
  const document = parseXml(bytes(xml), limits);
  const parsed = parseXPath(expression, (prefix) => (prefix ? undefined : ""));
  return evaluateAt(new Tree(document, new Ids(document)), parsed, 0);
}

test.each([
  "count(//node())",
  "count(//@* | //@k)",
  "count(//namespace::*)",
  "count(//a)",
  "count(//b[1])",
  "count(//*[local-name()='a' and namespace-uri()='urn:n'])",
  "count(//*[local-name()='b' and namespace-uri()=''][1])",
  "count(//*[2][local-name()='b' and namespace-uri()=''])",
  "count(//@*[local-name()='k' and namespace-uri()=''])",
  "count(//b[local-name()='a' and namespace-uri()=''])",
  "count(//*[local-name(..)='a' and namespace-uri()=''])",
  "count(//*[local-name()='a' or namespace-uri()=''])",
  "count(/)",
  "(//b)[2]",
  "//b[last()][@k]",
  "name(//b[@k]/ancestor::*[1])",
  "name(//b[@k]/ancestor-or-self::*[last()])",
  "name(/r/div/preceding-sibling::*[1])",
  "name(/r/a/following-sibling::*[2])",
  "count(/r/div/preceding::node())",
  "count(/r/a/b/following::*)",
  "name(//@k[. = 4]/..)",
  "concat(local-name(/r/*[2]), namespace-uri(/r/*[2]))",
  "/r/namespace::n",
  "//processing-instruction('p')",
  "//comment()",
  "id('z i')/b",
  "/r/div div 3 * -2 + 7 mod 4",
  "/r/and and /r/div or false()",
  "sum(//b) - 1.5",
  "//b > 6",
  "//b != //b",
  "//b = //@k",
  "//none = false()",
  "'1.0' = 1",
  "2 <= '2'",
  "number('1e3x')",
  "normalize-space(/r/*[2])",
  "translate('--aaa--', 'abc-a', 'ABC')",
  "substring('12345', 1.5, 2.6)",
  "substring('a😀bc', 2)",
  "string-length('a😀')",
  "concat(substring-before('a/b/c', '/'), substring-after('a/b/c', '/'))",
  "starts-with('abc', 'ab') and contains('abc', 'bc')",
  "count(//*[lang('PT')])",
  "round(2.5) + floor(-1.5) + ceiling(1.2)",
  "count(//*[position() mod 2 = 0][not(self::and)])",
])("%s is what xmllint finds", (expression) => {
  const wrapped = `string(${expression})`;
  const theirs = must("xmllint", ["--xpath", wrapped, "-"], { input: SAMPLE }).stdout;
  expect(evaluate(wrapped)).toBe(theirs.replace(/\n$/, ""));
});

test.each([
  "",
  "//",
  "a[",
  "a b",
  "$v",
  "p:a",
  "nope()",
  "up::a",
  "1 | 2",
  "here()",
  `${"(".repeat(99)}1${")".repeat(99)}`,
  `//${"a".repeat(2049)}`,
])("refuses %j", async (expression) => {
  expect(await outcome(() => evaluate(expression))).toBe("invalid_xpath");
});

test("bounds the cost of an expression", async () => {
  const limits = { ...DEFAULT_LIMITS, xmlBytes: 1 << 24 };
  const xml = `<r>${"<a/>".repeat(1000)}</r>`;
  expect(evaluate("count(//a[../a[1]]) > 0", "<r><a/></r>", limits)).toBe(true);
  expect(await outcome(() => evaluate("//a[//a[//a[//a]]]", xml, limits))).toBe("limit_exceeded");
});
