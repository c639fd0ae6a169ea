import { allowableOrigin } from "../../src/domain/rules/web-signing/origins.ts";
import { readAllowlist, saveOwnOrigins } from "./allowlist.ts";
import { byId, element, say } from "./dom.ts";
import { connectHost } from "./host-link.ts";

const site = byId<HTMLInputElement>("site");

function ownRow(origin: string): HTMLElement {
  const remove = element("button", "", "Remove");
  remove.ariaLabel = `Remove ${origin}`;
  remove.addEventListener("click", async () => {
    await saveOwnOrigins((await readAllowlist()).own.filter((other) => other !== origin));
    site.focus();
  });
  return element("li", "", element("strong", "", origin), remove);
}

const managedRow = (origin: string) =>
  element("li", "", element("strong", "", origin), element("span", "faint", "Set by your organization"));

async function render(): Promise<void> {
  const { managed, own, locked } = await readAllowlist();
  const rows = [...managed.map(managedRow), ...own.filter((one) => !managed.includes(one)).map(ownRow)];
  byId("sites").replaceChildren(
    ...(rows.length > 0 ? rows : [element("li", "faint", "No site is allowed yet.")]),
  );
  byId("add").hidden = locked;
  byId("locked").hidden = !locked;
}

/** An empty request is refused before any token is touched, and the refusal shows that the host runs. */
function checkHost(): void {
  const report = (tone: string, text: string) => {
    byId("host").className = `notice ${tone}`;
    say(byId("host"), text);
    host.close();
  };
  const host = connectHost({
    onMessage() {},
    onLoss: ({ message }) => report("bad", message),
    onResponse: ({ errors: [error] = [] }) =>
      error?.code === "BAD_REQUEST"
        ? report("good", "The signing host is installed and answers.")
        : report("bad", error?.message ?? ""),
  });
  host.send({ type: "sign", origin: location.origin, request: {} });
}

byId("add").addEventListener("submit", async (event) => {
  event.preventDefault();
  const origin = allowableOrigin(site.value);
  say(
    byId("problem"),
    origin ? undefined : "Enter one HTTPS site, such as https://app.example.edu. Wildcards are not accepted.",
  );
  if (!origin) return;
  site.value = "";
  await saveOwnOrigins([...(await readAllowlist()).own, origin]);
});
chrome.storage.onChanged.addListener(render);
checkHost();
void render();
