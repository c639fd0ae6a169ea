// The window in which a person agrees to a request, and the only place where a PIN is typed.
import { byId, element, say } from "./dom.ts";
import { type FromWindow, tell, type View, WINDOW_PORT } from "./links.ts";
import {
  choiceLabel,
  type Fact,
  factsOf,
  noticeOf,
  statusOf,
  tamed,
  titleOf,
  wasCancelled,
} from "./wording.ts";

/** A click or key that was meant for the page must not land on Sign as the window appears. */
const ARMING_MS = 600;
const LINGER_MS = 2000;

const pin = byId<HTMLInputElement>("pin");
const choice = byId<HTMLSelectElement>("choice");
const signButton = byId<HTMLButtonElement>("sign");
const cancelButton = byId<HTMLButtonElement>("cancel");
const port = chrome.runtime.connect({ name: WINDOW_PORT });
let shown: View | undefined;

const row = ([label, value, ...notes]: Fact) =>
  element(
    "div",
    "",
    element("dt", "", label),
    element("dd", "", value, ...notes.map((note) => element("small", "faint", note))),
  );

function showEnding({ ending, detail }: View): void {
  if (!ending) return;
  const failures = ending.errors.flatMap(({ id, code, message }) =>
    id === undefined || code === "CANCELLED_BY_USER"
      ? []
      : element("li", "", element("strong", "", tamed(id)), `: ${tamed(message, 300)}`),
  );
  byId("failures").replaceChildren(...failures);
  byId("failures").hidden = failures.length === 0;
  say(byId("detail"), detail);
  cancelButton.textContent = "Close";
  if (ending.errors.length === 0) setTimeout(window.close, LINGER_MS);
  if (wasCancelled(ending) && ending.signed === 0) window.close();
}

function showQuestion(view: View): void {
  byId("facts").replaceChildren(...factsOf(view).map(row));
  byId("pin-label").textContent = `PIN for “${tamed(view.question?.token ?? "")}”`;
  byId("pin-field").hidden = pin.disabled = view.stage !== "asking" || view.question?.pin !== "window";
}

function showChoices({ stage, question, choices = [] }: View): void {
  choice.replaceChildren(...choices.map((one) => element("option", "", choiceLabel(one))));
  choice.selectedIndex = choices.findIndex(
    ({ certificate }) => certificate.sha256 === question?.certificate.sha256,
  );
  byId("choice-field").hidden = stage !== "asking" || choices.length === 0;
}

/** While the person is choosing, the window speaks of the certificate that is selected. */
const withSelection = (view: View): View =>
  view.stage === "asking"
    ? { ...view, question: view.choices?.[choice.selectedIndex] ?? view.question }
    : view;

function enterStage(view: View): void {
  const asking = view.stage === "asking";
  showQuestion(view);
  signButton.hidden = !asking;
  signButton.disabled = !view.question?.wrongPin;
  if (asking) setTimeout(() => signButton.removeAttribute("disabled"), ARMING_MS);
  // While work is under way nothing has the focus, so that a second Enter does not cancel it.
  if (asking || view.ending) (pin.disabled ? cancelButton : pin).focus();
  showEnding(view);
}

function render(sent: View): void {
  if (sent.stage !== shown?.stage) showChoices(sent);
  const view = withSelection(sent);
  const [tone, notice] = noticeOf(view) ?? [];
  const bar = byId<HTMLProgressElement>("progress");
  say(byId("title"), titleOf(view));
  say(byId("origin"), view.origin);
  say(byId("status"), statusOf(view));
  say(byId("notice"), notice);
  byId("notice").className = `notice ${tone}`;
  bar.hidden = view.stage === "asking" || view.stage === "ended";
  if (view.progress) Object.assign(bar, { max: view.progress.total, value: view.progress.done });
  if (view.stage !== shown?.stage) enterStage(view);
  shown = view;
}

function cancel(): void {
  if (shown && !shown.ending) tell<FromWindow>(port, { type: "cancel" });
  else window.close();
}

port.onMessage.addListener(render);
port.onDisconnect.addListener(() => shown?.ending || window.close());
choice.addEventListener("change", () => {
  if (!shown) return;
  // A PIN that was typed for one token must not cost another a try.
  pin.value = "";
  render(shown);
  showQuestion(shown);
});
cancelButton.addEventListener("click", cancel);
document.addEventListener("keydown", ({ key }) => key === "Escape" && cancel());
byId("form").addEventListener("submit", (event) => {
  event.preventDefault();
  if (shown?.stage !== "asking") return;
  tell<FromWindow>(port, {
    type: "confirm",
    pin: pin.value || undefined,
    choice: shown.choices && choice.selectedIndex,
  });
  pin.value = "";
});
