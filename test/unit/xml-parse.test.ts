import { describe, expect, test } from "vitest";
import { canonicalize } from "../../src/app/api/canonicalize.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { writeCanonical } from "../../src/domain/encodings/xml/c14n.ts";
import { XML_NAMESPACE } from "../../src/domain/encodings/xml/document.ts";
import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { parseXml } from "../../src/domain/encodings/xml/parse.ts";
import { must, outcome, run } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";

const canonical = (input, method = "c14n") =>
  text(canonicalize(typeof input === "string" ? bytes(input) : input, { method, comments: true }));
const limits = (changed) => ({ ...DEFAULT_LIMITS, ...changed });

describe("well-formedness", () => {
  test.each([
    "",
    "plain text",
    "<a>",
    "<a></b>",
    "<a></ab>",
    "<a/><b/>",
    "<a/>text",
    "<a/></a>",
    "<a b/>",
    "<a b=c/>",
    '<a b="1"c="2"/>',
    '<a b="1" b="2"/>',
    '<a b="<"/>',
    '<a b="&"/>',
    '<a b="1',
    "<a / >",
    "<1a/>",
    "<a>1 < 2</a>",
    "<a>R&D</a>",
    "<a>&nbsp;</a>",
    "<a>&#0;</a>",
    "<a>&#xD800;</a>",
    "<a>&#x110000;</a>",
    "<a>\u0001</a>",
    "<a>]]></a>",
    "<a><![CDATA[x</a>",
    "<![CDATA[x]]><a/>",
    "<a><!-- a -- b --></a>",
    "<a><!-- a ---></a>",
    "<a><?xml version='1.0'?></a>",
    "\n<?xml version='1.0'?><a/>",
    "<a/><!DOCTYPE a>",
    "<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</b></a>",
    "<!DOCTYPE a [<!ENTITY e '</a><a>'>]><a>&e;</a>",
    "<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>",
    "<!DOCTYPE a [<!ENTITY e '<'>]><a b='&e;'/>",
    "<!DOCTYPE a [<!ENTITY % e 'x'>]><a b='&%e;'/>",
    "<!DOCTYPE a [<!ENTITY e 'x'><a/>",
    "<p:a/>",
    "<a p:b='1'/>",
    "<a xmlns:p=''/>",
    "<a xmlns:xml='urn:x'/>",
    "<a xmlns:p='urn:x' xmlns:q='urn:x' p:b='1' q:b='2'/>",
    "<a><b xmlns:p='urn:x'/><p:c/></a>",
  ])("refuses %j, as xmllint does", async (input) => {
    expect(run("xmllint", ["--noout", "--noent", "--nonet", "-"], { input }).stderr).toMatch(/error/);
    expect(await outcome(() => parseXml(bytes(input)))).toBe("malformed_xml");
  });

  test("names the line", () => {
    expect(() => parseXml(bytes("<a>\r\n<b>\r\n</a>"))).toThrow(/line 3: the end tag of "b"/);
  });

  test.each([
    "<a >x &gt; y > z&#13;&#x1F600;<![CDATA[<&>]]>]]<![CDATA[>]]><![CDATA[]]></a\n>",
    '<a b = \'x\t"y"\n&#10;&#9;>\' c="\'"/>',
    "<?p?><!--c--><a><?q   r ?></a><!--d--><?s t?>",
    "<!DOCTYPE a [<!ENTITY e '<b c=\"&f;\">&f;</b>'><!ENTITY f 'x&#38;#60;y'><!ENTITY f 'second'>]><a>1&e;2&e;</a>",
    "<!DOCTYPE a [<!-- ]> --><!ATTLIST a t NMTOKENS #IMPLIED d CDATA ' x  y ' e (u|v) 'u' xmlns:p CDATA #FIXED 'urn:p'>]><a t='  m   n '><p:b/></a>",
    "<!DOCTYPE a [<!ENTITY % p '<!ENTITY e \"v\">'> %p; <!ELEMENT a ANY><!NOTATION n SYSTEM 'n>'>]><a>&e;</a>",
    "<a xmlns:xml='http://www.w3.org/XML/1998/namespace' xml:lang='pt' xmlns=''><b xmlns='urn:b'><c xmlns=''/></b></a>",
    "<é \u{10000}='1' \uff21='2'/>",
  ])("reads %j as xmllint does", (input) => {
    expect(canonical(input)).toBe(must("xmllint", ["--c14n", "--nonet", "-"], { input }).stdout);
  });
});

describe("encodings", () => {
  const encode = (content, label, target = label) =>
    must("iconv", ["-f", "UTF-8", "-t", target], {
      input: Buffer.from(`<?xml version="1.0" encoding="${label}"?>\r\n<a>${content}\r\n\r</a>`),
      encoding: "buffer",
    }).stdout;

  test.each([
    ["UTF-8", "é😀"],
    ["UTF-16", "é😀"],
    ["UTF-16BE", "é😀"],
    ["UTF-16LE", "é😀"],
    ["ISO-8859-1", "é\u0080ÿ"],
    ["ISO-8859-2", "Łódź"],
    ["ISO-8859-5", "Иван"],
    ["ISO-8859-7", "Αθήνα"],
    ["ISO-8859-9", "İş\u0080"],
    ["ISO-8859-15", "€œ"],
    ["ISO-8859-16", "ĄąŁ€„Š§š©Ș«ŹźŻČłŽ”žčș»ŒœŸżĂĆĐŃŐŚŰĘȚăćđńőśűęț"],
    ["windows-1252", "€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸé"],
    ["windows-1251", "Иван"],
    ["Shift_JIS", "承認"],
    ["GB18030", "发票😀"],
    ["US-ASCII", "plain"],
  ])("reads %s", (label, content) => {
    expect(canonical(encode(content, label))).toBe(`<a>${content}\n\n</a>`);
  });

  test("a byte-order mark outranks the declaration", () => {
    expect(canonical(encode("é", "UTF-8", "UTF-16"))).toBe("<a>é\n\n</a>");
  });

  test("never guesses a code page", async () => {
    expect(() => parseXml(bytes("<a>\nJoão</a>", "latin1"))).toThrow(/not valid UTF-8 at line 2/);
    const afterMark = Buffer.concat([bytes("<a>\ufffd\r\r\n"), bytes("João</a>", "latin1")]);
    expect(() => parseXml(afterMark)).toThrow(/not valid UTF-8 at line 3/);
    expect(await outcome(() => parseXml(encode("x", "no-such", "UTF-8")))).toBe("xml_encoding");
    expect(await outcome(() => parseXml(encode("x", "UTF-32")))).toBe("xml_encoding");
  });
});

describe("limits", () => {
  test.each([
    '<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]><a>&e;</a>',
    '<!DOCTYPE a [<!ENTITY % e SYSTEM "other.dtd"> %e;]><a/>',
    '<!DOCTYPE a SYSTEM "other.dtd"><a>&e;</a>',
  ])("does not fetch for %s", async (input) => {
    expect(await outcome(() => parseXml(bytes(input)))).toBe("xml_external_entity");
  });

  test.each(["<a>&e9;</a>", "<a b='&e9;'/>"])("bounds the expansion of %s", async (root) => {
    const levels = Array.from({ length: 9 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`);
    const input = `<!DOCTYPE a [<!ENTITY e0 "">${levels.join("")}]>${root}`;
    expect(await outcome(() => parseXml(bytes(input)))).toBe("limit_exceeded");
  });

  test("bounds depth and size, and both can be raised", async () => {
    const nested = (depth) => bytes("<a>".repeat(depth) + "</a>".repeat(depth));
    expect(await outcome(() => parseXml(nested(512)))).toBe("accepted");
    expect(() => parseXml(nested(513))).toThrow(/limits.nestingDepth/);
    expect(parseXml(nested(50_000), limits({ nestingDepth: 50_000 })).size).toBe(50_001);
    expect(() => parseXml(nested(100), limits({ xmlBytes: 699 }))).toThrow(/limits.xmlBytes/);
  });

  test("bounds a canonical form that repeats a long namespace", async () => {
    const input = `<a xmlns:p="urn:${"x".repeat(2000)}">${"<p:b/>".repeat(20_000)}</a>`;
    const set = { document: parseXml(bytes(input), limits({ xmlBytes: 1 << 24 })), apex: 0, comments: false };
    expect(await outcome(() => writeCanonical(set, { method: "exc-c14n" }, () => {}))).toBe("limit_exceeded");
  });

  test("bounds the length of a namespace, which is compared at every element", async () => {
    const declaring = (length) => bytes(`<a xmlns="${"urn:".padEnd(length, "x")}"/>`);
    expect(await outcome(() => parseXml(declaring(2048)))).toBe("accepted");
    expect(await outcome(() => parseXml(declaring(2049)))).toBe("limit_exceeded");
  });

  test.each([
    ["leading zeros", `&#${"0".repeat(100_000)}65;`],
    ["more leading zeros than a block holds", `&#${"0".repeat(300_000)}65;`],
    ["empty sections", `A${"<![CDATA[]]>".repeat(10_000)}`],
  ])("bounds the reading of one character that is written with %s", async (_name, written) => {
    const document = parseXml(bytes(`<a>${written}</a>`), limits({ xmlBytes: 1 << 19 }));
    const write = () => writeCanonical({ document, apex: 0, comments: false }, { method: "c14n" }, () => {});
    expect(document.textOf(0)).toBe("A");
    expect(await outcome(() => Array.from({ length: 40 }, write))).toBe("limit_exceeded");
  });
});

test("reads elements by name and path", () => {
  const root = readXml(
    bytes(
      `<l xmlns="urn:l" xmlns:o="urn:o"><p><n xml:lang="en"> A<!-- -->B </n></p><p k="1"><o:n>aGk=</o:n></p></l>`,
    ),
  );
  expect(root.all("p/n").map((name) => name.text)).toEqual(["AB", "aGk="]);
  expect(root.first("p/n", "urn:l").attribute("lang", XML_NAMESPACE)).toBe("en");
  expect(text(root.search("n", "urn:o")[0].bytes)).toBe("hi");
  expect(root.children().map((child) => child.attribute("k"))).toEqual([undefined, "1"]);
});

test("canonicalize refuses wrong arguments", async () => {
  expect(await outcome(() => canonicalize("<a/>", { method: "c14n" }))).toBe("invalid_argument");
  expect(await outcome(() => canonicalize(bytes("<a/>"), { method: "c14n2" }))).toBe("invalid_argument");
});
