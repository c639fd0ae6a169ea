import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { open } from "../../src/node.ts";
import { createTestSigner, startTestPki } from "../../src/testing.ts";
import { SHAPE_NAMES } from "../support/pdf-updates/plans.ts";
import { startParties, trialsOn } from "../support/pdf-updates/trials.ts";
import { randomFrom } from "../support/random.ts";
import { scratch } from "../support/tools.ts";

const SEED = 20_240_115;
const DOCUMENTS = 50;
const TRIALS_PER_DOCUMENT = 24;

const parties = await startParties({ open, createTestSigner, startTestPki });
afterAll(() => parties.close());
const at = scratch();

// `npm run fuzz -- SECONDS pdf-updates` runs the same trials for longer, and saves the files that fail.
describe("updates to a signed PDF", () => {
  const trials = [];
  const faults = (list) =>
    list
      .filter(({ fault }) => fault)
      .map(({ name, fault, shapes, departures }) => ({ name, fault, shapes, departures }));

  beforeAll(async () => {
    const random = randomFrom(SEED);
    for (let count = 0; count < DOCUMENTS; count++)
      for await (const trial of trialsOn(random.seed(), TRIALS_PER_DOCUMENT, parties, at("drawing.pdf")))
        trials.push(trial);
  }, 400_000);

  it("draw the signed revision's pixels in poppler, MuPDF and PDFium whenever they are accepted", () => {
    const accepted = trials.filter((trial) => trial.accepted);
    expect(faults(accepted)).toEqual([]);
    const judgedByAll = accepted.filter(({ viewers }) => viewers.length === 3);
    expect(judgedByAll.length).toBeGreaterThan(120);
    expect(judgedByAll.filter(({ departures }) => departures.length > 0).length).toBeGreaterThan(50);
  });

  it("are accepted when they are honest, and otherwise refused with a reason", () => {
    expect(faults(trials.filter(({ accepted }) => !accepted))).toEqual([]);
    const honest = trials.filter((trial) => trial.honest);
    expect(honest.length).toBeGreaterThan(30);
    expect(new Set(honest.flatMap(({ shapes }) => shapes))).toEqual(new Set(SHAPE_NAMES));
  });
});
