import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { CLI, cli, DENO, devSetup, freePort } from "../support/cli.ts";
import { corpusPath, hasCorpus } from "../support/corpus.ts";
import { onePagePdf } from "../support/documents.ts";
import { buildPdf, content } from "../support/pdf.ts";
import { must, run, scratch } from "../support/tools.ts";

const path = scratch();
const dev = await devSetup(path("dev"));
await dev.servePki();
const { sw } = dev;
const write = (name, content) => writeFileSync(dev.path(name), content);
const json = (line, options) => sw([...line.split(" "), "--json"], options);
const failure = (line, options) => {
  const { status, json: printed } = json(line, options);
  return [status, printed.error?.code];
};
write("a.pdf", onePagePdf());
write("a.xml", "<invoice><total>10</total></invoice>\n");
write("a.txt", "hello\n");

describe.skipIf(!hasCorpus).each([
  ["Node", process.execPath, [CLI]],
  ["Deno", DENO, ["run", "-A", CLI]],
])("the main job under %s", (name, program, start) => {
  test.each([
    ["PS256", "signing"],
    ["RS256", "signing"],
    ["ES256", "ec"],
  ])("%s on SoftHSM is valid to pdfsig and clean to qpdf", (alg, key) => {
    const out = `${name}-${alg}.pdf`;
    const sealwright = (...args) => must(program, [...start, ...args], { cwd: dev.folder }).stdout;
    sealwright(
      "sign",
      corpusPath("pdf/unsigned/pypdf-pdflatex-4-pages.pdf"),
      "-o",
      out,
      "--alg",
      alg,
      "--signer",
      `dev/${key}`,
    );
    expect(must("pdfsig", ["-nocert", dev.path(out)]).stdout).toContain("Signature is Valid");
    expect(must("qpdf", ["--check", dev.path(out)]).stdout).toContain("No syntax or stream encoding errors");
    expect(JSON.parse(sealwright("verify", out, "--json"))).toMatchObject({
      subject: "dev",
      signatures: [{ kind: "signature", intact: true, baseline: "b", alg }],
    });
  });
});

describe("sign and verify", () => {
  test.each([
    ["a.pdf", "", "a.signed.pdf", "pades", ""],
    ["a.xml", "", "a.signed.xml", "xades", ""],
    ["a.xml", " --packaging detached", "a.xml.xades.xml", "xades", " --payload a.xml"],
    ["a.txt", "", "a.txt.p7s", "cades", " --payload a.txt"],
    ["a.pdf", " --format cades --packaging attached", "a.pdf.p7m", "cades", ""],
    ["a.txt", " --format jws", "a.txt.jws", "jws", " --payload a.txt"],
  ])("%s%s", (input, flags, output, format, payload) => {
    expect(json(`sign ${input}${flags}`).json).toEqual({ input, output, format });
    expect(json(`verify ${output}${payload} --expect-subject dev`).json.subject).toBe("dev");
    const signer = {
      subject: expect.stringContaining("Development signer"),
      issuer: expect.any(String),
      serial: expect.any(String),
      spkiSha256: dev.config.trustPolicy.pins[0].spkiSha256,
    };
    expect(json(`inspect ${output}${payload}`).json).toMatchObject({
      format,
      signatures: [{ intact: true, signer }],
    });
  });

  test("people are told who signed, when and what is covered", () => {
    sw(["sign", "a.pdf", "-o", "told.pdf", "--reason", "Approved\x1b[2J"]);
    const { stdout } = sw(["verify", "told.pdf"]);
    expect(stdout).toMatch(
      /is valid, signed by dev\.[\s\S]*Signer +CN=Development[\s\S]*Time +\d{4}-[\s\S]*Covers +the whole document/,
    );
    expect(stdout).not.toContain("\x1b");
  });

  test("tampering and appending are refused with status 1, and inspect still exits 0", () => {
    const signed = readFileSync(dev.path("a.signed.pdf"));
    write("tampered.pdf", signed.with(signed.indexOf("595"), 0x36));
    copyFileSync(dev.path("a.signed.pdf"), dev.path("appended.pdf"));
    appendFileSync(dev.path("appended.pdf"), "more");
    expect(failure("verify tampered.pdf")).toEqual([1, "message_digest_mismatch"]);
    expect(failure("verify appended.pdf")).toEqual([1, "incremental_update_after_signature"]);
    expect(failure("verify a.pdf")).toEqual([1, "no_signature"]);
    expect(json("inspect tampered.pdf")).toMatchObject({
      status: 0,
      json: { verdict: "broken", signatures: [{ intact: false, subIndication: "HASH_FAILURE" }] },
    });
    expect(dev.sw(["inspect", "appended.pdf", "--require", "intact"])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("Verdict: partial"),
    });
    const statusAt = (bar) => json(`inspect a.signed.pdf --require ${bar}`).status;
    expect([statusAt("intact"), statusAt("trusted")]).toEqual([0, 1]);
  });

  test("--pin-cert needs no config, and --allow-alg and --at apply", () => {
    const elsewhere = (...args) =>
      cli(["verify", dev.path("a.signed.pdf"), "--json", "--pin-cert", ...args], { cwd: path() });
    expect(elsewhere(dev.path("signing.pem")).json.subject).toBe("Development signer (RSA-2048)");
    expect(elsewhere(dev.path("ec.pem")).json.error.code).toBe("unknown_signer");
    expect(elsewhere(dev.path("signing.pem"), "--allow-alg", "ES256").json.error.code).toBe("disallowed_alg");
    expect(elsewhere(dev.path("signing.pem"), "--at", "2099-01-01").json.error.code).toBe("cert_expired");
  });

  test("what was really signed can be extracted", () => {
    expect(json("verify a.pdf.p7m --extract inner.pdf").status).toBe(0);
    expect(json("verify a.signed.pdf --extract seen.pdf").status).toBe(0);
    expect(readFileSync(dev.path("seen.pdf"))).toEqual(readFileSync(dev.path("a.signed.pdf")));
    json("sign a.signed.pdf -o twice.pdf --signer ec");
    json("revision twice.pdf --signature 1 -o first.pdf");
    expect(readFileSync(dev.path("inner.pdf"))).toEqual(readFileSync(dev.path("a.pdf")));
    expect(readFileSync(dev.path("first.pdf"))).toEqual(readFileSync(dev.path("a.signed.pdf")));
  });

  test("an encrypted PDF takes its password from the environment", () => {
    must("qpdf", ["--encrypt", "user", "owner", "256", "--", dev.path("a.pdf"), dev.path("locked.pdf")]);
    const options = { env: { PDF_PASSWORD: "user" } };
    expect(failure("sign locked.pdf")[1]).toBe("pdf_password_required");
    expect(
      json(
        "sign locked.pdf --password-from-env PDF_PASSWORD --label Approved --page 1 --box 50,50,200,60",
        options,
      ).status,
    ).toBe(0);
    expect(json("verify locked.signed.pdf --password-from-env PDF_PASSWORD", options).json.subject).toBe(
      "dev",
    );
  });

  test("one bad file does not stop a batch", () => {
    write("bad.pdf", "%PDF-1.7 and nothing else");
    const { status, json: summary } = json("sign a.pdf bad.pdf a.xml absent.txt a.txt -o batch");
    expect([status, summary.signed, summary.failed]).toEqual([2, 3, 2]);
    expect(readdirSync(dev.path("batch"))).toEqual(["a.pdf", "a.txt.p7s", "a.xml"]);
    expect(json("sign a.pdf batch/a.pdf -o clash").json.failed).toBe(1);
  });

  test.each(["copy.pdf", "big.pdf"])("a large PDF, which the system copies, signs into %s", (output) => {
    const original = Buffer.from(buildPdf({ 6: content("x".repeat(5 << 20)) }));
    rmSync(dev.path("big.pdf"), { force: true });
    writeFileSync(dev.path("big.pdf"), original, { mode: 0o400 });
    expect(json(`sign big.pdf -o ${output}`).status).toBe(0);
    expect(readFileSync(dev.path(output)).subarray(0, original.length).equals(original)).toBe(true);
    expect(must("pdfsig", ["-nocert", dev.path(output)]).stdout).toMatch(/Total document signed.*is Valid/s);
    // A new file does not take on its original's permissions.
    const modeOf = (name) => statSync(dev.path(name)).mode & 0o777;
    expect(modeOf(output)).toBe(output === "big.pdf" ? 0o400 : modeOf("a.pdf"));
  });

  test.each(["detached", "attached"])("a large sparse file streams through a small heap, %s", (packaging) => {
    write("large", "");
    truncateSync(dev.path("large"), 200 << 20);
    const options = { env: { NODE_OPTIONS: "--max-old-space-size=48" } };
    const tight = dev.variant((config) => Object.assign(config, { limits: { bufferedBytes: 1 << 20 } }));
    expect(json(`sign large -o large.sig --packaging ${packaging} --config ${tight}`, options).status).toBe(
      0,
    );
    expect(
      json(`verify large.sig --config ${tight}${packaging === "detached" ? " --payload large" : ""}`, options)
        .json.subject,
    ).toBe("dev");
  });
});

describe("failures", () => {
  const withSlot = (changes) =>
    `--config ${dev.variant((config) => Object.assign(config.slots.dev, changes))}`;

  test.each([
    ["a wrong PIN", "a.pdf --pin-from-env WRONG", 3, "pin_incorrect"],
    ["an unset PIN", "a.pdf --pin-from-env UNSET", 2, "pin_required"],
    ["a prompt without a terminal", `a.pdf ${withSlot({ pin: "prompt" })}`, 2, "pin_required"],
    ["a missing driver", `a.pdf ${withSlot({ driver: "absent.so" })}`, 2, "driver_not_found"],
    ["a file that is no driver", `a.pdf ${withSlot({ driver: "a.txt" })}`, 3, "driver_load_failed"],
    ["a missing key", "a.pdf --signer dev/absent", 3, "key_not_found"],
    ["a file that is no PDF", "a.txt --format pades", 2, "malformed_pdf"],
    ["a missing file", "absent.pdf", 2, "input_unreadable"],
    ["a missing config", "a.pdf --config absent.json", 2, "invalid_config"],
    ["a flag of another format", "a.txt --certify 1", 2, "invalid_argument"],
    ["a PIN as an argument", "a.pdf --pin=4711-secret", 2, "invalid_argument"],
  ])("%s", (_name, line, status, code) => {
    const options = { env: { WRONG: "4711-secret" } };
    expect(failure(`sign ${line} -o never.out`, options)).toEqual([status, code]);
    expect(readdirSync(dev.folder).filter((name) => name.includes("never"))).toEqual([]);
  });

  test("without --json: one line on standard error, with no stack and no PIN", () => {
    for (const flag of ["--pin-from-env=WRONG", "--pin=4711-secret"]) {
      const { stdout, stderr } = sw(["sign", "a.pdf", flag], { env: { WRONG: "4711-secret" } });
      expect([stdout, stderr]).toEqual(["", expect.stringMatching(/^Error: (?!.*4711).*\[\w+\]\n$/)]);
    }
  });

  test("a failed timestamp leaves no output, and a signature never replaces its document", async () => {
    const url = `http://127.0.0.1:${await freePort()}`;
    expect(
      failure(
        `sign a.pdf --baseline t -o never.pdf --config ${dev.variant((config) => Object.assign(config.tsa, { url }))}`,
      ),
    ).toEqual([3, "bt_failed"]);
    expect(existsSync(dev.path("never.pdf"))).toBe(false);
    expect(failure("sign a.txt -o ./a.txt")).toEqual([2, "invalid_argument"]);
    expect(failure("sign a.txt -o absent/a.p7s")).toEqual([2, "output_unwritable"]);
  });
});

test("a terminal is asked for the PIN once, without echo, and shown progress", async () => {
  const config = dev.variant((copy) => Object.assign(copy.slots.dev, { pin: "prompt" }));
  const command = `'${process.execPath}' '${CLI}' sign a.pdf a.xml a.txt -o prompted --config '${config}'`;
  const terminal = spawn("script", ["-qec", command, "/dev/null"], { cwd: dev.folder });
  let screen = "";
  terminal.stdout.on("data", (chunk) => {
    screen += chunk;
  });
  await vi.waitUntil(() => screen.includes("PIN for token"), 30_000);
  terminal.stdin.write(`${dev.pin}\r`);
  expect(await once(terminal, "close")).toEqual([0, null]);
  expect(screen).toMatch(/2\/3[\s\S]*3 signed, 0 failed/);
  expect([screen.split("PIN for").length, screen.includes(dev.pin)]).toEqual([2, false]);
});

test.each(
  ["\ufeffPIN\r\n", "PIN\n"].flatMap((form) => [
    [form, "utf8"],
    [form, "utf16le"],
  ]),
)("a PIN file saved as %j in %s", (form, encoding) => {
  write("saved-pin.txt", Buffer.from(form.replace("PIN", dev.pin), encoding));
  expect(
    json(
      `keys list --config ${dev.variant((config) => Object.assign(config.slots.dev, { pin: { file: "saved-pin.txt" } }))}`,
    ).json.keys,
  ).toHaveLength(2);
});

test("extend, then revoke: the archived file outlasts its certificate, and a new one cannot be archived", () => {
  json("sign a.pdf -o lasting.pdf --signer ec");
  expect(json("extend lasting.pdf --baseline LTA").json.output).toBe("lasting.lta.pdf");
  expect(json("dev-pki revoke ec.pem").status).toBe(0);
  const later = `--at ${new Date().getUTCFullYear() + 5}-01-01`;
  expect(json(`verify lasting.lta.pdf ${later}`).json.signatures[0].baseline).toBe("lta");
  expect(json(`inspect lasting.lta.pdf ${later}`).json.signatures[0].indication).toBe("TOTAL_PASSED");
  expect(failure(`verify lasting.pdf ${later}`)).toEqual([1, "cert_expired"]);
  expect(failure("extend lasting.pdf --baseline lt")).toEqual([1, "cert_revoked"]);
});

test("audit: anchor, verify, export, and verify the export with no database", () => {
  const { hash } = json("audit anchor").json;
  expect(json(`audit verify --expect-head ${hash}`).json).toMatchObject({ anchors: 1, head: { hash } });
  const lines = sw(["audit", "export"]).stdout;
  const check = (text) => {
    writeFileSync(path("export.jsonl"), text);
    return cli(["audit", "verify", "export.jsonl", "--json"], { cwd: path() });
  };
  expect(check(Buffer.from(`\ufeff${lines.replaceAll("\n", "\r\n")}`, "utf16le")).json.head.hash).toBe(hash);
  expect(check(lines.split("\n").toSpliced(2, 1).join("\n"))).toMatchObject({
    status: 1,
    json: { error: { code: "seq_gap", details: { seq: 3 } } },
  });
});

describe("setting up", () => {
  test("slots, driver-pin and doctor", () => {
    expect(json("slots").json.slots).toMatchObject([
      { name: "dev", type: "soft_hsm", token: { label: "sealwright-dev" } },
    ]);
    const { driver } = dev.config.slots.dev;
    expect(json(`driver-pin ${driver}`).json.sha256).toBe(
      must("openssl", ["sha256", "-r", driver]).stdout.slice(0, 64),
    );
    expect(json("doctor").json.checks.filter(({ status }) => status !== "ok")).toEqual([]);
    const broken = dev.variant((config) => Object.assign(config.slots.dev.keys, { lost: { label: "lost" } }));
    expect(json(`doctor --config ${broken}`)).toMatchObject({
      status: 3,
      json: { error: { code: "key_not_found" } },
    });
  });

  test("init finds a driver and its keys; neither form replaces a config", () => {
    const options = { env: { ...dev.config.slots.dev.driverEnv, PIN: dev.pin } };
    expect(json("init found --pin-from-env PIN", options).json.keys).toEqual(["main/signing", "main/ec"]);
    json("sign a.txt --format jws -o found.jws --config found/sealwright.json", options);
    expect(json("verify found.jws --payload a.txt --config found/sealwright.json").json.subject).toBe("self");
    expect([failure("init --dev"), failure("init found")]).toEqual(Array(2).fill([2, "output_unwritable"]));
    expect([failure("init --dev failed --driver a.txt"), existsSync(dev.path("failed"))]).toEqual([
      [3, "driver_load_failed"],
      false,
    ]);
  });

  test("from an empty token to a certified key, and a PKCS#12 file, with no other tool", () => {
    const options = { env: { PIN: "a long test PIN", PASSWORD: "test" } };
    const own = (line) => json(`${line} --config own/sealwright.json`, options);
    mkdirSync(dev.path("own"));
    json("init own --token software --pin-from-env PIN", options);
    own("keys generate --label signing --type p256");
    own("keys csr --label signing --subject CN=Own -o own.csr");
    json("dev-pki issue own.csr -o own.pem");
    own("keys import-cert --label signing --in own.pem");
    own("sign a.pdf -o own.pdf");
    expect(json("verify own.pdf --pin-cert own.pem").json.subject).toBe("Own");
    expect(own("keys set --label signing --new-label old").json.signer).toBe("main/old");
    expect(own("keys delete --label old").json.error.message).toContain("--yes");
    expect(own("keys delete --label old --yes").status).toBe(0);
    run(
      "sh",
      [
        "-c",
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout k.pem -out c.pem -subj /CN=Imported && openssl pkcs12 -export -legacy -in c.pem -inkey k.pem -passout env:PASSWORD -out b.pfx",
      ],
      { cwd: dev.folder, env: { ...process.env, ...options.env } },
    );
    expect(
      own("import-p12 --in b.pfx --slot main --label imported --id 0x01 --password-from-env PASSWORD").json
        .id,
    ).toBe("01");
    own("sign a.xml -o own.xml --signer main/imported");
    expect(json("verify own.xml --pin-cert c.pem").json.subject).toBe("Imported");
  });
});
