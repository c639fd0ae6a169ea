// Puts generated updates to `verify`, and draws those that it accepts.
import { X509Certificate } from "node:crypto";
import { randomFrom } from "../random.ts";
import { signedDocument } from "./documents.ts";
import { applyPlan, planUpdates, stepsOf, withoutStep } from "./plans.ts";
import { timestampToken } from "./seal.ts";
import { drawEverywhere } from "./viewers.ts";

/** A signer, a loopback TSA and a verifier, from the exports of `sealwright/node` and `sealwright/testing`. */
export async function startParties({ open, createTestSigner, startTestPki }) {
  const pki = await startTestPki();
  const { config, tokens, certificates } = await createTestSigner({ pki, keys: { signing: "P-256" } });
  const sw = await open(config, { tokens });
  return {
    certificates: [certificates.signing.der, new X509Certificate(pki.ca).raw],
    crl: new Uint8Array(await (await fetch(`${pki.url}/ca.crl`)).arrayBuffer()),
    sign: (bytes) => sw.cms.sign(bytes, { packaging: "detached" }),
    timestamp: (bytes) => timestampToken(pki.tsa.url, bytes),
    /** The error that `verify` ends in, if any. */
    refusal: (bytes) =>
      sw.pdf.verify(bytes).then(
        () => undefined,
        (error) => error,
      ),
    close: () => Promise.all([sw.close(), pki.close()]),
  };
}

/** The signed file's pixels by viewer. Poppler is no judge of a file that it cannot read whole as it was signed. */
async function drawnSigned(bytes, objects, parties, path) {
  const refusal = await parties.refusal(bytes);
  if (refusal) throw new Error("A generated document does not verify", { cause: refusal });
  const { pixels, missingInPoppler } = await drawEverywhere(bytes, path);
  if (missingInPoppler.some((number) => objects.has(number))) delete pixels.poppler;
  for (const [viewer, digest] of Object.entries(pixels))
    if (!digest) throw new Error(`${viewer} does not draw the generated document ${path}`);
  return pixels;
}

/**
 * Makes one signed document from the seed, and yields `count` trials on it. A trial's `fault` says what is
 * wrong, if anything; its plan is then cut down to the departures that the fault needs.
 */
export async function* trialsOn(seed, count, parties, path) {
  const random = randomFrom(seed);
  const file = await signedDocument(random, parties);
  const signed = Buffer.from(file.text, "latin1");
  const expected = await drawnSigned(signed, file.objects, parties, path);

  async function faultOf(bytes, honest, refusal) {
    if (refusal && (refusal.name !== "SealwrightError" || refusal.code === "internal_error"))
      return `verify failed: ${refusal.cause ?? refusal}`;
    // Where the generator gave an object a second owner, all that it leads to has one too.
    const isShared = file.roles.shared.size > 0 && refusal?.message.includes("second purpose");
    if (refusal) return honest && !isShared ? `honest, but refused: ${refusal.message}` : undefined;
    const { pixels } = await drawEverywhere(bytes, path);
    const differing = Object.keys(expected).filter((viewer) => pixels[viewer] !== expected[viewer]);
    return differing.length > 0 ? `accepted, but differs in ${differing.join(", ")}` : undefined;
  }

  async function attempt(plan) {
    const { bytes, honest } = await applyPlan(file, plan, parties);
    const refusal = await parties.refusal(bytes);
    return { plan, signed, bytes, honest, accepted: !refusal, fault: await faultOf(bytes, honest, refusal) };
  }

  for (let index = 0; index < count; index++) {
    let trial = await attempt(planUpdates(random));
    for (const step of trial.fault ? stepsOf(trial.plan, "departures") : []) {
      const smaller = await attempt(withoutStep(trial.plan, step));
      if (smaller.fault && smaller.accepted === trial.accepted) trial = smaller;
    }
    const [shapes, departures] = ["shapes", "departures"].map((kind) =>
      stepsOf(trial.plan, kind).map(({ name }) => name),
    );
    yield { ...trial, name: `${seed}-${index}`, shapes, departures, viewers: Object.keys(expected) };
  }
}
