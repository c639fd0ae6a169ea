// Us, the peers and the floor, on one RSA-2048 key. Usage: node bench/peers.mjs [pdf|xml|jws]…
import { createPrivateKey, createPublicKey, randomBytes, sign, verify, X509Certificate } from "node:crypto";
import { writeFileSync } from "node:fs";
import { P12Signer as LibPdfSigner, PDF } from "@libpdf/core";
import { pdflibAddPlaceholder } from "@signpdf/placeholder-pdf-lib";
import { P12Signer } from "@signpdf/signer-p12";
import { SignPdf } from "@signpdf/signpdf";
import * as jose from "jose";
import { PDFDocument } from "pdf-lib";
import { SignedXml } from "xml-crypto";
import { open } from "../dist/node.js";
import { invoice, pdf } from "./support/documents.mjs";
import { startDss, xmlsecSign, xmlsecVerify } from "./support/judges.mjs";
import { ms, race, table, times } from "./support/measure.mjs";
import { configFor, path, sharedKey } from "./support/setup.mjs";

const { privatePem, certificatePem, p12, password } = sharedKey();
const [privateKey, publicKey] = [createPrivateKey(privatePem), createPublicKey(certificatePem)];
const [software, softHsm] = [await open(configFor("software").file), await open(configFor("softhsm").file)];
const dss = startDss();
const row = table(
  "Against the peers",
  "Work",
  "Sealwright",
  "On SoftHSM",
  "Floor",
  "Ours ÷ floor",
  "Peers, and their time ÷ ours",
);

/** One SHA-256 pass and one RSA operation. */
const signFloor = (bytes) => () => sign("sha256", bytes, privateKey);
function verifyFloor(bytes) {
  const signature = signFloor(bytes)();
  return () => verify("sha256", bytes, publicKey, signature);
}

async function compare(work, call, floor, peers = {}) {
  const hardware = work.startsWith("Sign") && { softHsm: () => call(softHsm) };
  const took = await race({ ours: () => call(software), floor, ...hardware, ...peers });
  const against = Object.keys(peers).map(
    (name) => `${name} ${ms(took[name])}, ${times(took[name] / took.ours)}`,
  );
  row(
    work,
    ms(took.ours),
    hardware ? ms(took.softHsm) : "",
    ms(took.floor),
    times(took.ours / took.floor),
    against.join("; "),
  );
}

async function pdfs() {
  const signer = await LibPdfSigner.create(p12, password);
  const peersOn = async (bytes) => ({
    DSS: await dss.warmed("sign", bytes),
    "@libpdf/core": async () => (await PDF.load(bytes)).sign({ signer }),
    "@signpdf": async () => {
      const pdfDoc = await PDFDocument.load(bytes);
      pdflibAddPlaceholder({ pdfDoc, reason: "", contactInfo: "", name: "", location: "" });
      return new SignPdf().sign(
        await pdfDoc.save({ useObjectStreams: false }),
        new P12Signer(p12, { passphrase: password }),
      );
    },
  });
  const small = pdf({ pages: 10, bytesPerPage: 9800 });
  const documents = {
    "100 kB": small,
    "2,000-page": pdf({ pages: 2000 }),
    "10 MB": pdf({ pages: 100, bytesPerPage: 1e5 }),
  };
  for (const [name, bytes] of Object.entries(documents)) {
    await compare(`Sign a ${name} PDF`, (sw) => sw.pdf.sign(bytes), signFloor(bytes), await peersOn(bytes));
  }
  const signed = await software.pdf.sign(small);
  await compare("Verify a 100 kB PDF", (sw) => sw.pdf.verify(signed), verifyFloor(small), {
    DSS: await dss.warmed("verify", signed),
  });
}

async function xml() {
  const EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#";
  const text = invoice(515);
  const bytes = Buffer.from(text);
  function peerSign() {
    const signatureAlgorithm = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
    const signed = new SignedXml({
      privateKey,
      publicCert: certificatePem,
      signatureAlgorithm,
      canonicalizationAlgorithm: EXCLUSIVE,
    });
    const transforms = ["http://www.w3.org/2000/09/xmldsig#enveloped-signature", EXCLUSIVE];
    signed.addReference({
      xpath: "/*",
      isEmptyUri: true,
      transforms,
      digestAlgorithm: "http://www.w3.org/2001/04/xmlenc#sha256",
    });
    signed.computeSignature(text);
    return signed.getSignedXml();
  }
  const [theirs, ours] = [peerSign(), await software.xml.sign(bytes)];
  const signatureElement = /<Signature[\s\S]*<\/Signature>/.exec(theirs)[0];
  function peerVerify() {
    const signed = new SignedXml({ publicCert: certificatePem });
    signed.loadSignature(signatureElement);
    if (!signed.checkSignature(theirs)) throw new Error("xml-crypto refused its own signature.");
  }
  writeFileSync(path("signed.xml"), ours);
  await compare("Sign 200 kB of XML", (sw) => sw.xml.sign(bytes), signFloor(bytes), {
    "xml-crypto": peerSign,
    DSS: await dss.warmed("sign", bytes),
    "xmlsec1 with its start": () => xmlsecSign("signed.xml"),
  });
  await compare("Verify 200 kB of XML", (sw) => sw.xml.verify(ours), verifyFloor(bytes), {
    "xml-crypto": peerVerify,
    DSS: await dss.warmed("verify", ours),
    "xmlsec1 with its start": () => xmlsecVerify("signed.xml"),
  });
}

async function jws() {
  const payload = Buffer.from(randomBytes(500).toString("hex"));
  const header = {
    alg: "RS256",
    b64: false,
    crit: ["b64"],
    x5c: [new X509Certificate(certificatePem).raw.toString("base64")],
  };
  const [signingKey, verifyingKey] = [
    await jose.importPKCS8(privatePem, "RS256"),
    await jose.importX509(certificatePem, "RS256"),
  ];
  const peerSign = () => new jose.FlattenedSign(payload).setProtectedHeader(header).sign(signingKey);
  const [theirs, ours] = [{ ...(await peerSign()), payload }, await software.jws.sign(payload)];
  await compare("Sign a 1 kB JWS", (sw) => sw.jws.sign(payload), signFloor(payload), { jose: peerSign });
  await compare("Verify a 1 kB JWS", (sw) => sw.jws.verify(ours, payload), verifyFloor(payload), {
    jose: () => jose.flattenedVerify(theirs, verifyingKey),
  });
}

const groups = { pdf: pdfs, xml, jws };
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(groups))
  await groups[name]();
await Promise.all([dss.close(), software.close(), softHsm.close()]);
