import { type Examination, examine, examinePair } from "./examine.ts";
import { signatureCard, verdictCard } from "./view.ts";

const byId = <Kind extends HTMLElement>(id: string) => document.getElementById(id) as Kind;
const fileInput = byId<HTMLInputElement>("file");
const payloadInput = byId<HTMLInputElement>("payload");
const passwordInput = byId<HTMLInputElement>("password");
const [summary, list] = [byId("summary"), byId("signatures")];
const asks = { payload: byId("ask-payload"), password: byId("ask-password") };

let current: Examination | undefined;
let turn = 0;

function show(found: Examination): void {
  const { file, payload, verdict, signatures, wants } = found;
  current = found;
  summary.replaceChildren(verdictCard(verdict, payload ? `${file.name} with ${payload.name}` : file.name));
  list.replaceChildren(...signatures.map((signature) => signatureCard(signature)));
  asks.payload.hidden = wants !== "payload" || verdict.tone === "good";
  asks.password.hidden = wants !== "password";
}

/** The old result goes at once, and a slow check cannot overwrite a later one. */
async function check(file: File, work: () => Promise<Examination>): Promise<void> {
  const mine = ++turn;
  document.body.classList.add("used");
  show({ file, signatures: [], verdict: { tone: "neutral", title: "Checking", text: "" } });
  const found = await work();
  if (mine !== turn) return;
  show(found);
  if (found.wants === "password") passwordInput.focus();
  else (asks.payload.hidden ? summary : payloadInput).focus();
}

function checkAgainst(payload: File | undefined): void {
  const file = current?.file;
  if (file && payload) void check(file, () => examine(file, { payload }));
}

function checkFiles([file, second, ...more]: File[]): void {
  if (!file) return;
  const text = "Give one signed file, or a detached signature together with the file that it signs.";
  const tooMany: Examination = {
    file,
    signatures: [],
    verdict: { tone: "warning", title: "One at a time", text },
  };
  void check(file, async () => {
    if (!second) return examine(file);
    return (more.length === 0 && (await examinePair(file, second))) || tooMany;
  });
}

/** Emptied, so that choosing the same file again is a change too. */
function takeFiles(input: HTMLInputElement): File[] {
  const files = [...(input.files ?? [])];
  input.value = "";
  return files;
}

fileInput.addEventListener("change", () => checkFiles(takeFiles(fileInput)));
payloadInput.addEventListener("change", () => checkAgainst(takeFiles(payloadInput)[0]));

asks.password.addEventListener("submit", (event) => {
  event.preventDefault();
  const [file, password] = [current?.file, passwordInput.value];
  passwordInput.value = "";
  if (file) void check(file, () => examine(file, { password }));
});

for (const name of ["dragover", "dragleave", "drop"] as const) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
  });
}

document.addEventListener("drop", ({ dataTransfer }) => {
  const files = [...(dataTransfer?.files ?? [])];
  const isAwaited = current?.wants === "payload" && !current.payload && files.length === 1;
  if (isAwaited) checkAgainst(files[0]);
  else checkFiles(files);
});
