import { readFileSync, writeFileSync } from "node:fs";
import { chromium } from "playwright-core";
import { afterAll, beforeEach, expect, test } from "vitest";
import { createClient } from "../../src/client.ts";
import { devSetup } from "../support/cli.ts";
import { appendUpdate, buildPdf, content, patched } from "../support/pdf.ts";
import { addTenant, startService } from "../support/service.mjs";
import { must, scratch } from "../support/tools.ts";
import { rezipped } from "../support/zip.ts";

const path = scratch();
const dev = await devSetup(path("dev"));
const [service, browser] = await Promise.all([
  startService(dev.configPath),
  chromium.launch({
    executablePath:
      process.env.CHROMIUM ??
      must("sh", ["-c", "command -v chromium || command -v chromium-browser"]).stdout.trim(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  }),
  dev.servePki(),
]);
afterAll(() => Promise.all([service.stop(), browser.close()]));
const client = createClient({
  url: service.url,
  token: addTenant(dev.configPath, "acme", "--signer", "dev/signing"),
});
const signed = async (...call) => (await client.sign(...call)).envelope;

const page = await browser.newPage({
  viewport: { width: 860, height: 640 },
  locale: "en-GB",
  timezoneId: "UTC",
});
page.setDefaultTimeout(15_000);
page.on("pageerror", (error) => console.error(error));
const requests = [];
page.on("request", (request) => requests.push(request.url()));
await page.goto(service.url);
beforeEach(() => page.evaluate(() => document.activeElement.blur()));

const file = (name, bytes) => ({ name, mimeType: "application/octet-stream", buffer: Buffer.from(bytes) });
const card = () => page.locator("#signatures").innerText();

async function verdict() {
  await page.locator("#summary .verdict:not(.neutral)").waitFor();
  return page.locator("#summary .verdict h2").innerText();
}

const choose = (...files) => page.setInputFiles("#file", files).then(verdict);

/** With SCREENSHOTS set to a folder, such as docs/images. */
const shoot = (name) =>
  process.env.SCREENSHOTS &&
  page.screenshot({ path: `${process.env.SCREENSHOTS}/service-${name}.png`, fullPage: true });

test("a PDF, chosen by keyboard: who, when, intact, and trust not judged", async () => {
  await shoot("start");
  const pdf = await signed("pades", buildPdf(), { baseline: "t", reason: "Order 4711 approved" });
  const chooser = page.waitForEvent("filechooser");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Space");
  await (await chooser).setFiles(file("contract.pdf", pdf));
  expect(await verdict()).toBe("Intact");
  expect(await card()).toMatch(/Development signer \(RSA-2048\)[\s\S]*UTC, as the signer claims\s+Timestamp/);
  expect(await page.getByRole("heading", { name: "Trust was not judged" }).isVisible()).toBe(true);
  await shoot("intact");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  expect((await card()).replaceAll(" ", "")).toContain(dev.config.trustPolicy.pins[0].spkiSha256);

  expect(await choose(file("contract.pdf", patched(pdf, "/F1 14 Tf", "/F1 41 Tf")))).toBe("Not intact");
  await shoot("damaged");
  expect(await choose(file("contract.pdf", appendUpdate(pdf, { 4: content("Pay twice") })))).toBe(
    "Changed later",
  );
  expect(await choose(file("contract.pdf", buildPdf()))).toBe("Not signed");
  expect(await choose(file("notes.txt", "hello"))).toBe("No signature found");
});

test("a detached signature asks for its payload, or takes both at once", async () => {
  const [signature, payload] = [file("data.p7s", await signed("cades", "data")), file("data.txt", "data")];
  expect(await choose(signature)).toBe("Not checked");
  await shoot("detached");
  expect(await page.evaluate(() => document.activeElement.id)).toBe("payload");
  expect(await page.setInputFiles("#payload", file("data.txt", "date")).then(verdict)).toBe("Not intact");
  expect(await page.setInputFiles("#payload", payload).then(verdict)).toBe("Intact");
  expect(await choose(payload, signature)).toBe("Intact");
  expect(await choose(file("data.jws", await signed("jws", "data")), payload)).toBe("Intact");
});

test("an encrypted PDF asks for its password", async () => {
  writeFileSync(path("plain.pdf"), buildPdf());
  must("qpdf", ["--encrypt", "sésame", "owner", "256", "--", path("plain.pdf"), path("locked.pdf")]);
  const pdf = await signed("pades", readFileSync(path("locked.pdf")), { password: "owner" });
  expect(await choose(file("locked.pdf", pdf))).toBe("Password needed");
  for (const [password, expected] of [
    ["wrong", "Wrong password"],
    ["sésame", "Intact"],
  ]) {
    await page.keyboard.type(password);
    await page.keyboard.press("Enter");
    expect(await verdict()).toBe(expected);
  }
});

test("dropped XML that is signed in part says so", async () => {
  const xml = '<order><item Id="a">1</item><total>2</total></order>';
  expect(await choose(file("order.xml", await signed("xades", xml)))).toBe("Intact");
  const dataTransfer = await page.evaluateHandle(
    (bytes) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array(bytes)], "order.xml"));
      return transfer;
    },
    [...(await signed("xades", xml, { elementId: "a" }))],
  );
  await page.dispatchEvent(".drop", "drop", { dataTransfer });
  expect(await verdict()).toBe("Signed in part");
});

test("a signature wrapped in an unsigned invoice is not green, on the page or from the service", async () => {
  const inner = Buffer.from(await signed("xades", "<a/>", { packaging: "enveloping" })).toString();
  const wrapped = `<Invoice><Amount>999999</Amount>${inner.replace(/^<\?xml.*?\?>/, "")}</Invoice>`;
  expect(await choose(file("invoice.xml", wrapped))).toBe("Signed in part");
  expect(await page.locator(".card.good").count()).toBe(0);
  expect(await client.inspect(wrapped)).toMatchObject({
    verdict: "partial",
    problem: { code: "partial_coverage" },
  });
});

test("several files get a row each, and a root decides who is trusted", async () => {
  const archived = await signed("pades", buildPdf(), { baseline: "lta" });
  const detached = [file("a.txt", "data"), file("a.txt.p7s", await signed("cades", "data"))];
  const rows = () => page.locator(".file .verdict h2").allInnerTexts();
  const addRoot = async (name, bytes) => page.setInputFiles("#root", file(name, bytes)).then(verdict);
  expect(
    await choose(file("b.pdf", archived), ...detached, file("c.asc", "-----BEGIN PGP MESSAGE-----")),
  ).toBe("1 of 3 need a look");
  expect(await rows()).toEqual(["Intact", "Intact", "Cannot be checked here"]);
  await addRoot("other.pem", readFileSync(dev.path("ec.pem")));
  expect(await rows()).toEqual([
    "Intact, but not trusted",
    "Intact, but not trusted",
    "Cannot be checked here",
  ]);
  await addRoot("root.pem", readFileSync(dev.path("ca.pem")));
  expect((await rows()).slice(0, 2)).toEqual(["Trusted", "Under your root, revocation unknown"]);
  await shoot("several");
  await addRoot("ca.crl", await (await fetch(`${dev.url}/ca.crl`)).arrayBuffer());
  expect((await rows()).slice(0, 2)).toEqual(["Trusted", "Trusted"]);
  expect(await choose(file("b.pdf", archived))).toBe("Trusted");
  expect(await card()).toMatch(/\sTimestamp\s.*\(trusted\)\s+Archive timestamp\s/);
  expect(await page.click("#forget").then(verdict)).toBe("Intact");
});

test("a file's text stays text, and the page can send nothing", async () => {
  const markup = '<img src="/healthz"><b>bold</b>';
  await choose(file(`${markup}.pdf`, await signed("pades", buildPdf(), { reason: markup })));
  expect(await card()).toContain(markup);
  expect(await page.locator("main img, main b").count()).toBe(0);
  expect(requests.filter((url) => !url.startsWith("data:"))).toEqual([`${service.url}/`]);
  const upload = () =>
    fetch("/healthz", { method: "POST", body: "x" }).then(
      () => "sent",
      () => "blocked",
    );
  expect(await page.evaluate(upload)).toBe("blocked");
  expect((await service.call("/")).headers["content-security-policy"]).toMatch(
    /^default-src 'none'.*form-action 'none'.*frame-ancestors 'none'$/,
  );
  await page.setViewportSize({ width: 340, height: 640 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
});

test("a container shows its files, and saves them only while it is intact", async () => {
  const { envelope } = await client.signFiles("asic-e", {
    "annex/<b>pay</b>.txt": "Pay 100",
    "terms.txt": "Terms",
  });
  expect(await choose(file("deal.asice", envelope))).toBe("Intact");
  expect(await card()).toContain("annex/<b>pay</b>.txt");
  const download = page.waitForEvent("download");
  await page.getByRole("button", { name: "Save terms.txt" }).click();
  expect(readFileSync(await (await download).path(), "utf8")).toBe("Terms");
  await shoot("container");
  expect(await choose(file("deal.asice", rezipped(envelope, { "added.txt": "Pay 900" })))).toBe(
    "Signed in part",
  );
  expect(await card()).toMatch(/added.txt\s+7 bytes · not signed by everyone/);
  expect(await page.getByRole("button", { name: /^Save/ }).count()).toBe(0);
  expect(await choose(file("deal.pdf", envelope))).toBe("Could not be read");
  expect(await choose(file("deal.asice", Buffer.concat([envelope, envelope])))).toBe("Not safe to open");
});
