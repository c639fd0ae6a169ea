import { isBelow } from "../../../app/use-cases/inspect/verdict.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { type Examination, examine, type Given, paired, type Roots, signedFiles } from "./examine.ts";
import { readRoots } from "./roots.ts";
import { wordBatch } from "./verdict.ts";
import { fileRow, filesCard, signatureCards, verdictCard } from "./view.ts";

const byId = <Kind extends HTMLElement>(id: string) => document.getElementById(id) as Kind;
const fileInput = byId<HTMLInputElement>("file");
const payloadInput = byId<HTMLInputElement>("payload");
const rootInput = byId<HTMLInputElement>("root");
const passwordInput = byId<HTMLInputElement>("password");
const [summary, list] = [byId("summary"), byId("signatures")];
const asks = { payload: byId("ask-payload"), password: byId("ask-password") };

/** What was last asked, to be checked again when a root is chosen. */
let current: readonly Given[] = [];
let awaitsPayload = false;
let rootFiles: File[] = [];
let roots: Roots | undefined;
let turn = 0;
const SAVE_MS = 60_000;

const nameOf = ({ file, payload }: Examination) =>
  payload ? `${file.name} with ${payload.name}` : file.name;

async function save(container: File, name: string): Promise<void> {
  const files = await signedFiles(container).catch(() => []);
  const content = files.find((file) => file.name === name)?.content;
  if (!content) return checkFiles([container]);
  // As bytes of no type, so that the browser runs nothing in it under this page's origin.
  const href = URL.createObjectURL(new Blob([content.slice()], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name.split("/").at(-1) }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVE_MS);
}

function show(all: readonly Examination[], hasRoot: boolean): void {
  const cardsOf = ({ file, report }: Examination) => {
    if (!report) return [];
    const saving = isBelow(report.verdict, "intact") ? undefined : (name: string) => save(file, name);
    return [...filesCard(report, saving), ...signatureCards(report, hasRoot)];
  };
  const only = all.length === 1 ? all[0] : undefined;
  if (only) {
    summary.replaceChildren(verdictCard(only.verdict, nameOf(only)));
    list.replaceChildren(...cardsOf(only));
  } else {
    summary.replaceChildren(verdictCard(wordBatch(all.map(({ verdict }) => verdict)), `${all.length} files`));
    list.replaceChildren(...all.map((one) => fileRow(verdictCard(one.verdict, nameOf(one)), cardsOf(one))));
  }
  const holds = only?.report !== undefined && !isBelow(only.report.verdict, "intact");
  awaitsPayload = only?.wants === "payload" && !only.payload;
  asks.payload.hidden = only?.wants !== "payload" || holds;
  asks.password.hidden = only?.wants !== "password";
}

function showBusy(text: string): void {
  summary.replaceChildren(verdictCard({ tone: "neutral", title: "Checking", text: "" }, text));
  list.replaceChildren();
  asks.payload.hidden = asks.password.hidden = true;
}

/** The old result goes at once, and a slow check cannot overwrite a later one. */
async function check(prepare: () => Promise<readonly Given[]> | readonly Given[]): Promise<void> {
  const mine = ++turn;
  document.body.classList.add("used");
  showBusy("");
  const given = await prepare();
  const used = roots;
  const found: Examination[] = [];
  for (const one of given) {
    if (mine !== turn) return;
    current = given;
    showBusy(given.length > 1 ? `${one.file.name} (${found.length + 1} of ${given.length})` : one.file.name);
    found.push(await examine(one, used));
  }
  if (mine !== turn) return;
  show(found, used !== undefined);
  if (!asks.password.hidden) passwordInput.focus();
  else (asks.payload.hidden ? summary : payloadInput).focus();
}

function checkAgainWith(more: Partial<Given>): void {
  const [first] = current;
  if (first) void check(() => [{ ...first, ...more }]);
}

const checkAgainst = (payload: File | undefined) => payload && checkAgainWith({ payload });

function checkFiles(files: File[]): void {
  if (files.length > 0) void check(() => paired(files));
}

function useRoots(files: File[]): void {
  rootFiles = files;
  const ready = readRoots(files).then((chosen) => {
    if (files !== rootFiles) return;
    roots = chosen.roots;
    byId("roots").textContent = files.length > 0 ? printable(chosen.text) : "";
    byId("unjudged").hidden = roots !== undefined;
    byId("forget").hidden = files.length === 0;
  });
  if (current.length > 0) void check(() => ready.then(() => current));
}

/** Emptied, so that choosing the same file again is a change too. */
function takeFiles(input: HTMLInputElement): File[] {
  const files = [...(input.files ?? [])];
  input.value = "";
  return files;
}

fileInput.addEventListener("change", () => checkFiles(takeFiles(fileInput)));
rootInput.addEventListener("change", () => useRoots([...rootFiles, ...takeFiles(rootInput)]));
byId("forget").addEventListener("click", () => useRoots([]));
payloadInput.addEventListener("change", () => checkAgainst(takeFiles(payloadInput)[0]));

asks.password.addEventListener("submit", (event) => {
  event.preventDefault();
  const password = passwordInput.value;
  passwordInput.value = "";
  checkAgainWith({ password });
});

for (const name of ["dragover", "dragleave", "drop"] as const) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
  });
}

document.addEventListener("drop", ({ dataTransfer }) => {
  const files = [...(dataTransfer?.files ?? [])];
  if (awaitsPayload && files.length === 1) checkAgainst(files[0]);
  else checkFiles(files);
});
