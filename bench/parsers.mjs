// What a general parser would cost on each call, against ours.
import { ContentInfo, SignedData } from "@peculiar/asn1-cms";
import { AsnConvert } from "@peculiar/asn1-schema";
import { SaxesParser } from "saxes";
import { canonicalize, open } from "../dist/node.js";
import { createTestSigner } from "../dist/testing.js";
import { invoice } from "./support/documents.mjs";
import { ms, race, table, times } from "./support/measure.mjs";
import { internals } from "./support/setup.mjs";

const { config, tokens } = await createTestSigner();
const sw = await open(config, { tokens });
const [cms, xml] = [await sw.cms.sign("a"), Buffer.from(invoice(515))];
const { parseXml } = await internals("domain/encodings/xml/parse.ts");
const row = table("Parsers", "Ours", "Time", "A library", "Time", "Library ÷ ours");

async function compare(ourWork, ours, theirWork, theirs) {
  const took = await race({ ours, theirs });
  row(ourWork, ms(took.ours), theirWork, ms(took.theirs), times(took.theirs / took.ours));
}

await compare(
  "Check a CMS: parse, hash, RSA and report",
  () => sw.cms.verify(cms, { payload: "a" }),
  "@peculiar/asn1-cms: parse only",
  () => AsnConvert.parse(AsnConvert.parse(cms, ContentInfo).content, SignedData),
);
const saxes = () => new SaxesParser({ xmlns: true }).write(xml.toString()).close();
await compare("Parse 200 kB of XML", () => parseXml(xml), "saxes: parse only", saxes);
await compare(
  "Parse and canonicalize 200 kB of XML",
  () => canonicalize(xml, { method: "exc-c14n" }),
  "saxes: parse only",
  saxes,
);
