import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { EXTENSION_ID } from "../../src/adapters/in/native-host/registration.ts";
import { buildPdf, content } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { agree, numbered, post, startBrowser, startSite } from "../support/web.mjs";
import { codesOf, hostSetup, responseTo } from "../support/web-host.ts";

const { path, dev, tls, backend, certificate, request, faulty, stringVerifies } = await hostSetup();
const judges = pdfJudges();
const site = await startSite();
const browser = await startBrowser(path("profile"));
afterAll(async () => {
  await browser.context.close();
  site.close();
});
const dialogs = () => browser.context.pages().filter((one) => one.url().includes("confirm.html"));
afterEach(() => Promise.all(dialogs().map((one) => one.close())));

const token = faulty({ pin: "prompt" });
const scope = ["--user-data-dir", path("profile"), "--json"];
const env = { HOME: path("profile"), NODE_EXTRA_CA_CERTS: tls.path };
const install = (config = token.config) =>
  dev.sw(["host", "install", "--config", config, ...scope], { env }).json;
const page = await browser.visit(site.origin);
for (const id of numbered(500)) backend.documents.set(id, buildPdf({ 4: content(`Report ${id}`) }));
const groups = (...objectGroups) => request({ objectGroups });
const grade = () => groups(backend.inline({ grade: "A" }));

/** SCREENSHOTS=docs/images renews the manual's pictures. */
async function picture(window, name, options) {
  if (process.env.SCREENSHOTS)
    await window.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), ...options });
}

async function signed(sent) {
  const { dialog, response } = await browser.ask(page, sent);
  await agree(dialog, dev.pin);
  return response;
}

const helper = (on, name, ...args) =>
  on.evaluate(`import("/web.js").then((web) => web.${name}(...${JSON.stringify(args)}))`);

describe("setting up", () => {
  test("no site is allowed at first, and the options page takes only exact, secure origins", async () => {
    expect(browser.extensionId).toBe(EXTENSION_ID);
    const options = await browser.options();
    await options.getByText("No site is allowed yet.").waitFor();
    expect(await helper(page, "detect", { timeout: 500 })).toBe(false);
    await options.getByText("The signing host is not installed").waitFor();
    await options.getByLabel("Add a site").fill("https://*.example.edu");
    await options.keyboard.press("Enter");
    await options.getByRole("alert").getByText("Wildcards").waitFor();
    await options.close();
    await browser.allow(site.origin);
    expect(await helper(page, "detect")).toBe(true);
  });

  test("a host that is not installed says so, in the window and to the page", async () => {
    const { dialog, response } = await browser.ask(page, grade());
    expect((await response).errors).toEqual([
      { code: "INTERNAL_ERROR", reason: "host_missing", message: expect.stringContaining("host install") },
    ]);
    await dialog.getByRole("alert").getByText("not installed").waitFor();
    await picture(dialog, "web-host-missing");
  });

  test("a host that dies in the middle is no cancel", async () => {
    writeFileSync(install().launcher, "#!/bin/sh\nhead -c 4 >/dev/null\nexit 1\n");
    const { response } = await browser.ask(page, grade());
    expect((await response).errors).toMatchObject([{ code: "INTERNAL_ERROR", reason: "host_exited" }]);
  });

  test("the options page finds the installed host, and removes a site", async () => {
    install();
    await browser.allow("https://grades.example.edu");
    const options = await browser.options();
    await options.getByText("The signing host is installed").waitFor();
    await options.setViewportSize({ width: 720, height: 470 });
    await picture(options, "web-options");
    await options.getByLabel("Remove https://grades.example.edu").click();
    await vi.waitFor(async () => expect(await options.getByRole("listitem").count()).toBe(1));
    await options.close();
  });
});

describe("the protocol's examples", () => {
  test("A: one PDF", async () => {
    const sent = request({ objects: [backend.object("doc-1")] });
    expect(await signed(sent)).toEqual(responseTo(sent, ["doc-1"]));
    const pdf = backend.uploaded("doc-1");
    expect([judges.validInPoppler(pdf), judges.complaints(pdf)]).toEqual([1, []]);
    expect(judges.text(pdf)).toContain("Official Grade Report");
    expect(dev.sw(["audit", "export"]).stdout.trim().split("\n").at(-1)).toContain(`"${site.origin}"`);
  });

  test("B: three grades", async () => {
    const grades = { "grade-1": "STU001|A|95", "grade-2": "STU002|B+|87", "grade-3": "STU003|A-|91" };
    const sent = groups(backend.inline(grades));
    expect(await signed(sent)).toEqual(responseTo(sent, Object.keys(grades)));
    for (const [id, value] of Object.entries(grades)) expect(stringVerifies(id, value)).toBe(true);
  });

  test("C: PDFs and texts; the window shows them first, and a wrong PIN may be mended", async () => {
    const honours = { h1: "SUMMA", h2: "MAGNA", h3: "CUM LAUDE" };
    const sent = groups(backend.remote(numbered(2)), backend.inline(honours));
    sent.cert.label = "<b>Graduation</b>";
    await page.evaluate('window.heard = []; addEventListener("message", ({ data }) => heard.push(data))');
    const { dialog, response } = await browser.ask(page, sent);
    await dialog.locator("#sign:enabled").waitFor();
    const shown = await dialog.locator("body").innerText();
    const facts = [
      "Sign 5 documents?",
      site.origin,
      "2 PDFs, 3 texts",
      "Development signer (RSA-2048)",
      "<b>Graduation</b>",
      new URL(backend.url).host,
    ];
    for (const fact of facts) expect(shown).toContain(fact);
    await agree(dialog, "wrong-1");
    await dialog.getByText("That PIN is wrong. Nothing was signed.").waitFor();
    await agree(dialog, "wrong-2");
    await dialog.getByText("This is your last try").waitFor();
    expect(backend.calls).toEqual([]);
    await agree(dialog, dev.pin);
    expect(await response).toEqual(responseTo(sent, [...numbered(2), ...Object.keys(honours)]));
    expect(numbered(2).map((id) => judges.validInPoppler(backend.uploaded(id)))).toEqual([1, 1]);
    expect(stringVerifies("h3", "CUM LAUDE")).toBe(true);
    expect(await page.evaluate("JSON.stringify(heard)")).not.toMatch(new RegExp(`${dev.pin}|wrong-`));
  });

  test("with no certId the person chooses, and the page learns of that certificate alone", async () => {
    await page.evaluate('window.told = []; addEventListener("message", ({ data }) => told.push(data))');
    const { dialog, response } = await browser.ask(page, { ...grade(), cert: undefined });
    await dialog.locator("#sign:enabled").waitFor();
    const labels = await dialog.locator("#choice option").allInnerTexts();
    expect(labels).toHaveLength(2);
    const [name, other] = labels[1].includes("RSA") ? ["signing", "ec"] : ["ec", "signing"];
    await dialog.keyboard.type("meant for the first");
    await dialog.getByLabel("Sign with").selectOption({ index: 1 });
    expect(await dialog.locator("#facts").innerText()).toContain(
      certificate(name).serialNumber.toLowerCase(),
    );
    await dialog.locator("#pin").focus();
    await picture(dialog, "web-choose");
    await agree(dialog, dev.pin);
    const thumbprint = (of) => certificate(of).fingerprint256.replaceAll(":", "").toLowerCase();
    expect(await response).toMatchObject({ status: "ok", cert: { certId: thumbprint(name) } });
    expect(stringVerifies("grade", "A", name)).toBe(true);
    const secrets = `${thumbprint(other)}|${certificate(other).serialNumber}`;
    expect(await page.evaluate("JSON.stringify(told)")).not.toMatch(new RegExp(secrets, "i"));
  });

  test("D: one download of three fails", async () => {
    const sent = groups(backend.remote(["doc-1", "absent", "doc-3"]));
    const { dialog, response } = await browser.ask(page, sent);
    await agree(dialog, "wrong-1");
    await dialog.getByText("That PIN is wrong.").waitFor();
    await picture(dialog, "web-wrong-pin");
    await agree(dialog, dev.pin);
    const error = { code: "DOWNLOAD_FAILED", message: "HTTP 404 from downloadUrl" };
    expect(await response).toEqual(responseTo(sent, ["doc-1", "doc-3"], [{ id: "absent", ...error }]));
    expect(backend.at("/error").map(({ json }) => json)).toMatchObject([
      { objectId: "absent", status: "failed", error },
    ]);
    await dialog.getByText("Signed 2 of 3 documents").waitFor();
    await picture(dialog, "web-partial");
  });

  test("E: 500 PDFs with one PIN entry and one login", async () => {
    const logins = token.calls("C_Login").length;
    let resume;
    const resumed = new Promise((resolve) => {
      resume = () => resolve("default");
    });
    backend.routes.set("/download", (_, { id }) => (Number(id.slice(4)) < 320 ? "default" : resumed));
    const sent = groups(backend.remote(numbered(500)));
    const { dialog, response } = await browser.ask(page, sent);
    await dialog.locator("#sign:enabled").waitFor();
    await picture(dialog, "web-confirm");
    await agree(dialog, dev.pin);
    await dialog.getByText("319 of 500 done").waitFor();
    await picture(dialog, "web-progress");
    const closed = dialog.waitForEvent("close", { timeout: 100_000 });
    resume();
    expect(await response).toEqual(responseTo(sent, numbered(500)));
    await picture(dialog, "web-done");
    await closed;
    expect([token.calls("C_Login").length - logins, backend.at("/upload").length]).toEqual([1, 500]);
    const pdfs = numbered(500).map(backend.uploaded);
    expect(numbered(500).filter((id, index) => !pdfs[index].includes(`(Report ${id})`))).toEqual([]);
    expect(judges.pdfbox(pdfs.map((pdf) => ({ pdf }))).map(([{ valid }]) => valid)).toEqual(
      Array(500).fill(true),
    );
  });
});

describe("who gets nothing signed", () => {
  const message = () => JSON.stringify({ type: "HSM_SIGN_REQUEST", data: grade() });
  async function expectNothing() {
    await sleep(500);
    expect([dialogs(), backend.calls]).toEqual([[], []]);
  }

  test("a page of another origin, and an allowed page in a frame of it", async () => {
    const other = await browser.visit(site.otherOrigin);
    const complaint = other.waitForEvent("console", (line) => line.text().includes("is not allowed"));
    await other.evaluate(`postMessage(${message()}, "*")`);
    await complaint;
    await other.setContent(`<iframe src="${site.origin}"></iframe>`);
    await other.frames()[1].evaluate(`postMessage(${message()}, "*")`);
    await expectNothing();
    await other.close();
  });

  test("a frame in an allowed page, whatever its origin and whichever window it posts to", async () => {
    const parent = await browser.visit(site.origin);
    await parent.setContent(
      `<iframe src="${site.origin}/frame"></iframe><iframe src="${site.otherOrigin}"></iframe>`,
    );
    expect(parent.frames()).toHaveLength(3);
    for (const frame of parent.frames().slice(1))
      await frame.evaluate(`postMessage(${message()}, "*"); parent.postMessage(${message()}, "*")`);
    await expectNothing();
    await parent.close();
  });

  test("a request that breaks the schema, or that poses as the window's confirmation", async () => {
    const plain = groups({ ...backend.remote(["doc-1"]), downloadUrl: "http://127.0.0.1/<objectId>" });
    expect(codesOf(await post(page, plain))).toEqual(["BAD_REQUEST"]);
    expect(codesOf(await post(page, { requestId: "r", sealwright: 1, type: "confirm" }))).toEqual([
      "BAD_REQUEST",
    ]);
    await expectNothing();
  });
});

describe("cancelling", () => {
  test.each([
    ["Escape", (dialog) => dialog.keyboard.down("Escape").catch(() => {})],
    ["closing the window", (dialog) => dialog.close()],
    ["the page's helper", (_, { requestId }) => helper(page, "cancel", requestId)],
  ])("by %s", async (_, cancel) => {
    const sent = grade();
    const { dialog, response } = await browser.ask(page, sent);
    await dialog.locator("#pin").waitFor();
    await cancel(dialog, sent);
    expect(await response).toMatchObject({
      status: "error",
      results: [],
      errors: [{ code: "CANCELLED_BY_USER" }],
      metadata: sent.metadata,
    });
    expect(backend.calls).toEqual([]);
  });

  test("in mid-batch keeps what was uploaded, and accounts for the rest", async () => {
    backend.routes.set("/download", (_, { id }) => (numbered(3).includes(id) ? "default" : undefined));
    const { dialog, response } = await browser.ask(page, groups(backend.remote(numbered(20))));
    await agree(dialog, dev.pin);
    await dialog.getByText("3 of 20 done").waitFor();
    await dialog.getByRole("button", { name: "Cancel" }).click();
    const result = await response;
    expect([result.status, result.results.length, codesOf(result)]).toEqual([
      "partial",
      3,
      Array(17).fill("CANCELLED_BY_USER"),
    ]);
    expect([backend.at("/upload").length, backend.at("/error").length]).toEqual([3, 17]);
  });
});

test("with a PIN in the config the person still confirms, and a response of megabytes arrives whole", async () => {
  install(dev.configPath);
  const answer = `"𝒜é`.repeat(100_000);
  backend.routes.set("/upload", (response) => response.end(answer));
  const { appId, cert, objectGroups } = groups(backend.inline({ a: "a", b: "b", c: "c" }));
  const opened = browser.context.waitForEvent("page");
  const response = helper(page, "sign", { appId, cert, objectGroups });
  const dialog = await opened;
  await dialog.locator("#sign:enabled").waitFor();
  expect([await dialog.locator("#pin").isVisible(), backend.calls]).toEqual([false, []]);
  await agree(dialog);
  const { status, results } = await response;
  expect([status, results.map(({ uploadResult }) => uploadResult.responseBody === answer)]).toEqual([
    "ok",
    [true, true, true],
  ]);
});

test("the example app gets its reports signed, and verifies them", async () => {
  install();
  for (const name of ["tls.key", "tls.pem"]) copyFileSync(path(name), dev.path(name));
  const server = spawn(process.execPath, ["examples/browser-signing/server.mjs", dev.folder, "0"]);
  onTestFinished(() => server.kill());
  const [origin] = /http:\S+/.exec(await once(server.stdout, "data"));
  await browser.allow(origin);
  const app = await browser.visit(origin);
  const opened = browser.context.waitForEvent("page");
  await app.getByRole("button", { name: "Sign all reports" }).click();
  await agree(await opened, dev.pin);
  await app.getByText("Signed 3 reports.").waitFor();
  const pdf = await fetch(`${origin.replace("localhost", "127.0.0.1")}/signed?id=MA201`);
  expect(judges.validInPoppler(Buffer.from(await pdf.arrayBuffer()))).toBe(1);
});
