// The generator of test/property/pades-updates.test.ts, run against a built package for as long as is asked.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { startParties, trialsOn } from "../../test/support/pdf-updates/trials.ts";
import { randomFrom } from "../../test/support/random.ts";

const TRIALS_PER_DOCUMENT = 40;
const SAVED_PER_KIND = 3;

/** Resolves to the number of faults. */
export async function fuzzUpdates({ seconds, seed, packageFolder }) {
  const entry = (name) => import(pathToFileURL(resolve(packageFolder, "dist", name)));
  const parties = await startParties({ ...(await entry("node.js")), ...(await entry("testing.js")) });
  const folder = `.cache/fuzz/pdf-updates-${seed}`;
  const drawing = `${folder}/drawing-${process.pid}.pdf`;
  mkdirSync(folder, { recursive: true });
  const random = randomFrom(seed);
  const counts = { documents: 0, made: 0, accepted: 0, departed: 0, withoutPoppler: 0, faults: 0 };
  const kinds = new Map();

  function note({ name, fault, shapes, departures, signed, bytes }) {
    const kind = departures.toSorted().join(" + ") || `no departure (${fault})`;
    kinds.set(kind, (kinds.get(kind) ?? 0) + 1);
    counts.faults++;
    if (kinds.get(kind) > SAVED_PER_KIND) return;
    writeFileSync(`${folder}/${name}.pdf`, bytes);
    writeFileSync(`${folder}/${name}-signed.pdf`, signed);
    console.log(`${folder}/${name}.pdf: ${fault} [${[...shapes, ...departures].join("; ")}]`);
  }

  for (const end = Date.now() + 1000 * seconds; Date.now() < end; counts.documents++) {
    for await (const trial of trialsOn(random.seed(), TRIALS_PER_DOCUMENT, parties, drawing)) {
      counts.made++;
      if (trial.accepted) counts.accepted++;
      if (trial.accepted && trial.departures.length > 0) counts.departed++;
      if (trial.accepted && !trial.viewers.includes("poppler")) counts.withoutPoppler++;
      if (trial.fault) note(trial);
    }
  }
  await parties.close();
  rmSync(drawing, { force: true });
  for (const [kind, count] of [...kinds].sort(([, a], [, b]) => b - a)) console.log(`${count}\t${kind}`);
  console.log(
    `pdf-updates: seed ${seed}, ${counts.documents} documents, ${counts.made} updated files made, ${counts.accepted} accepted and drawn (${counts.departed} of them with departures, ${counts.withoutPoppler} not judged by poppler), ${counts.faults} faults of ${kinds.size} kinds`,
  );
  return counts.faults;
}
