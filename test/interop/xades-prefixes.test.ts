import { describe, expect, test } from "vitest";
import { outcome } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";
import { santuario, sw, xmlsecAccepts } from "../support/xml-judges.ts";

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const sign = async (input, options) => text(await sw.xml.sign(bytes(input), { alg: "RS256", ...options }));
const listOf = (signed) => /PrefixList="([^"]*)"/.exec(signed)?.[1];
const rebound = (signed) => bytes(signed.replace("urn:meant", "urn:other"));

const USES = [
  ['<a xmlns:p="urn:meant"><b unit="p:EUR"/></a>', "p"],
  ['<a xmlns:p="urn:meant"><b>\n  p:EUR\n</b></a>', "p"],
  ['<a><b xmlns:p="urn:meant">at 10:30, &amp; p&#58;EUR</b></a>', "p"],
  ['<a xmlns:p="urn:meant"><![CDATA[p:EUR]]></a>', "p"],
  ['<a xmlns:p="urn:meant" xmlns:q="urn:q" xmlns:r="urn:r" path="/q:x[-p:y]"/>', "p q"],
  ['<a xmlns:p="urn:first"><p:b/><c xmlns:p="urn:meant">p:EUR</c></a>', "p"],
  ['<a xmlns:iso-4217.é="urn:meant">iso-4217.é:EUR</a>', "iso-4217.&#xE9;"],
  [`<a ${XSI} xmlns:xs="urn:meant"><b xsi:type="xs:string"/></a>`, "xs"],
  [`<n:a xmlns:n="urn:n" ${XSI} xmlns="urn:meant"><n:b xsi:type="Gross"/></n:a>`, "#default"],
];

describe("a prefix that only a value uses", () => {
  test.each(USES)("is bound in %j", async (input, list) => {
    const signed = await sign(input);
    expect(listOf(signed)).toBe(list);
    expect(text((await sw.xml.verify(bytes(signed))).content)).toContain("urn:meant");
    expect(await outcome(sw.xml.verify(rebound(signed)))).toBe("digest_mismatch");
    expect([xmlsecAccepts(signed), xmlsecAccepts(rebound(signed))]).toEqual([true, false]);
  });

  test("is bound for Santuario, also after a second signature", async () => {
    const once = await Promise.all(USES.map(([input]) => sign(input)));
    const all = [...once, await sign(once[0])];
    const verdicts = santuario(all.flatMap((signed) => [{ signed }, { signed: rebound(signed) }]));
    expect(verdicts).toEqual(all.flatMap(() => [true, false]));
  });

  test.each([{}, { plain: true }, { canonicalization: "c14n" }, { canonicalization: "c14n11" }])(
    "is bound from outside the signed element with %j",
    async (options) => {
      const input = '<a xmlns:p="urn:meant" xmlns:q="urn:q"><b Id="b">p:EUR</b><c>q:x</c></a>';
      const signed = await sign(input, { elementId: "b", ...options });
      const verified = (xml) => outcome(sw.xml.verify(xml, { expectedElement: "b" }));
      expect(listOf(signed)).toBe(options.canonicalization ? undefined : "p");
      expect(await verified(bytes(signed))).toBe("accepted");
      expect(await verified(rebound(signed))).not.toBe("accepted");
      expect(xmlsecAccepts(signed, { args: ["--id-attr:Id", "b"] })).toBe(true);
    },
  );

  test.each([
    '<p:a xmlns:p="urn:p" xmlns:t="urn:t"><p:b p:at="10:30">http://example.org/ not:declared</p:b><!-- t:x --></p:a>',
    `<a xmlns="urn:a" ${XSI}><b xsi:type="Gross"/></a>`,
  ])("is not found in %j", async (input) => {
    expect(await sign(input)).not.toContain("InclusiveNamespaces");
  });
});
