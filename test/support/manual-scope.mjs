// Runs a page's examples in order, with the names that the manual takes as given.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { open } from "sealwright/node";

const sw = await open("sealwright.json");
Object.assign(globalThis, {
  sw,
  pin: readFileSync("pin.txt", "utf8"),
  bytes: readFileSync("two-pages.pdf"),
  payload: readFileSync("data.bin"),
  invoice: readFileSync("invoice.xml"),
  xml: readFileSync("invoice.xml"),
  manifest: readFileSync("manifest.json"),
  logoPng: readFileSync("logo.png"),
  nfe: readFileSync("nfe.xml"),
  response:
    '<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="_r1"><Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="_a1"><Issuer/></Assertion></Response>',
});
for (const example of process.argv.slice(2)) await import(pathToFileURL(example));
await sw.close();
