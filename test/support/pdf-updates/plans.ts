// A plan says which updates to append. Each step has its own seed, so one can be dropped and the rest stay.
import { randomFrom } from "../random.ts";
import { MEANING_DEPARTURES } from "./departures/meaning.ts";
import { STORAGE_DEPARTURES } from "./departures/storage.ts";
import { TIMESTAMP_DEPARTURES } from "./departures/timestamp.ts";
import { TOKEN_DEPARTURES } from "./departures/tokens.ts";
import { Draft } from "./draft.ts";
import { seal } from "./seal.ts";
import { BOOKKEEPING, PURPOSES } from "./shapes.ts";
import { isReference, numberOf, slotsIn } from "./values.ts";
import { writeRevision } from "./writer.ts";

const DEPARTURES = {
  ...TOKEN_DEPARTURES,
  ...MEANING_DEPARTURES,
  ...TIMESTAMP_DEPARTURES,
  ...STORAGE_DEPARTURES,
};
const SHAPES = { ...PURPOSES, ...BOOKKEEPING };

export const SHAPE_NAMES = Object.keys(SHAPES);

export function planUpdates(random) {
  const step = (name) => ({ name, seed: random.seed() });
  const plan = Array.from({ length: random.pick([1, 1, 1, 1, 2, 2, 3]) }, () => ({
    shapes: [
      ...random.pick([["store"], ["timestamp"], ["store", "timestamp"]]),
      ...Object.keys(BOOKKEEPING).filter((name) => random.chance(name === "formFont" ? 0.1 : 0.25)),
    ].map(step),
    departures: [],
  }));
  for (let count = random.pick([0, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3]); count > 0; count--) {
    const { shapes, departures } = random.pick(plan);
    const name = random.pick(Object.keys(DEPARTURES));
    if (name in TIMESTAMP_DEPARTURES && !shapes.some((shape) => shape.name === "timestamp"))
      shapes.push(step("timestamp"));
    departures.push(step(name));
  }
  return plan;
}

export const stepsOf = (plan, kind) => plan.flatMap((update) => update[kind]);

export const withoutStep = (plan, dropped) =>
  plan.map(({ shapes, departures }) => ({
    shapes,
    departures: departures.filter((step) => step !== dropped),
  }));

/** Whether it rewrites an object that has two owners, or repeats or drops a reference that leads nowhere. */
function touchesOddity({ objects, roles, file }) {
  const hasHole = (object) =>
    slotsIn(object).some(({ value }) => isReference(value) && roles.holes.has(numberOf(value)));
  return [...objects].some(
    ([number, object]) => roles.shared.has(number) || hasHole(object) || hasHole(file.objects.get(number)),
  );
}

/** The signed file with the plan's updates, and whether `verify` has no reason to refuse them. */
export async function applyPlan(signed, plan, parties) {
  let file = signed;
  // MuPDF and PDFium number the objects that they make up from the end of the file's. So where a reference
  // points past that end, any update at all can change what it leads to.
  let honest = [...signed.roles.holes.keys()].every((number) => number < signed.size);
  for (const { shapes, departures } of plan) {
    const draft = new Draft(file);
    for (const { name, seed } of shapes) SHAPES[name](draft, randomFrom(seed), parties);
    honest &&= departures.length === 0 && !draft.doubtful && !touchesOddity(draft);
    for (const { name, seed } of departures) DEPARTURES[name](draft, randomFrom(seed));
    file = await seal(writeRevision(draft), parties.timestamp);
  }
  return { bytes: Buffer.from(file.text, "latin1"), honest };
}
