// A format of your own: a JSON envelope. It gets keys, the trust pipeline, telemetry and audit from the core.
import { loadCertificates, open, SealwrightError } from "sealwright/node";
import { createTestSigner } from "sealwright/testing";

const base64 = (bytes) => Buffer.from(bytes).toString("base64");
const whole = (source) => Buffer.from(source.read(0, source.size));
/** The algorithm is signed too, so that nobody can swap it. */
const signingInput = (alg, content) => Buffer.concat([Buffer.from(`envelope-v1\n${alg}\n`), content]);

function readEnvelope(document) {
  try {
    const { alg, certificate, content, signature } = JSON.parse(whole(document));
    const [value, bytes] = [signature, content].map((text) => Buffer.from(text, "base64"));
    return { alg: String(alg), certificate: loadCertificates(certificate)[0], value, content: bytes };
  } catch {
    throw new SealwrightError("no_signature", "This is not an envelope. Pass what sign returned.");
  }
}

const envelope = {
  name: "envelope",
  async prepare(document, _options, { algorithm, chain }) {
    const state = { alg: algorithm.name, certificate: base64(chain[0].der) };
    return { signingInput: signingInput(algorithm.name, whole(document)), encodingContext: "der", state };
  },
  async assemble(document, state, signature) {
    return Buffer.from(
      JSON.stringify({ ...state, content: base64(whole(document)), signature: base64(signature) }),
    );
  },
  async parse(document) {
    const { alg, certificate, value, content } = readEnvelope(document);
    const signature = {
      kind: "signature",
      alg,
      value,
      encodingContext: "der",
      hint: { certificate, certificates: [certificate] },
      signedInput: () => signingInput(alg, content),
    };
    return { signatures: [signature], verified: () => ({ content }) };
  },
};

const { config, tokens } = await createTestSigner();
const sw = await open({ ...config, formats: [envelope] }, { tokens });

const signed = await sw.format("envelope").sign("hello");
const { subject, content } = await sw.format("envelope").verify(signed);
console.log(`${subject} signed "${content}"`);
await sw.close();
