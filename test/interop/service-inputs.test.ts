import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { afterAll, describe, expect, test } from "vitest";
import { EXAMPLES } from "../../src/adapters/in/service/examples.ts";
import { createClient } from "../../src/client.ts";
import { devSetup } from "../support/cli.ts";
import { buildPdf } from "../support/pdf.ts";
import { addTenant, base64, sealwright, startService } from "../support/service.mjs";
import { must, scratch } from "../support/tools.ts";

const path = scratch();
const dev = await devSetup(path("dev"), "software");
const config = dev.variant((config) => {
  config.limits = { requestBodyBytes: 8 << 20 };
});
const [service] = await Promise.all([startService(config), dev.servePki()]);
afterAll(() => service.stop());
const key = addTenant(config, "acme", "--signer", "dev/signing");
const client = createClient({ url: service.url, token: key });
await client.allowlist.add({ subject: "us", certificate: readFileSync(dev.path("signing.pem")) });
writeFileSync(path("a.pdf"), buildPdf());
const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==",
  "base64",
);

function curl(route, ...args) {
  const common = [
    "-s",
    "--noproxy",
    "*",
    "-o",
    path("out"),
    "-w",
    "%{http_code} %{content_type}",
    "-H",
    `Authorization: Bearer ${key}`,
  ];
  const { stdout } = must("curl", [...common, ...args, `${service.url}/v1/${route}`], { cwd: path() });
  return { said: stdout, body: readFileSync(path("out")) };
}

async function post(route, body, headers) {
  const response = await fetch(`${service.url}/v1/${route}`, {
    method: "POST",
    body,
    headers: { authorization: `Bearer ${key}`, ...headers },
  });
  return { status: response.status, headers: response.headers, json: await response.json() };
}

function form(...parts) {
  const data = new FormData();
  for (const [name, value] of parts) data.append(name, typeof value === "string" ? value : new Blob([value]));
  return data;
}
const bytes = (text) => Buffer.from(text);

describe("curl", () => {
  test("-F signs the file, with its options and image, and Accept gets the PDF", () => {
    writeFileSync(path("seal.png"), PNG);
    const parts = ["document=@a.pdf", "image=@seal.png", "reason=Ñandú", 'options={"appearance":{"page":1}}'];
    const { said, body } = curl(
      "sign",
      ...parts.flatMap((part) => ["-F", part]),
      "-H",
      "Accept: application/pdf",
    );
    expect(said).toBe("200 application/pdf");
    expect(body.subarray(0, buildPdf().length).equals(buildPdf())).toBe(true);
    expect(String(body)).toContain("/Image");
    expect(must("pdfsig", ["-nocert", path("out")]).stdout).toContain("Signature is Valid");
    writeFileSync(path("signed.pdf"), body);
    expect(JSON.parse(curl("verify/pdf", "-F", "document=@signed.pdf").body).signatures[0].reason).toBe(
      "Ñandú",
    );
  });

  test("-d on a PDF is refused, and --data-binary works under any type", () => {
    for (const type of [
      [],
      ["-H", "Content-Type: application/pdf"],
      ["-H", "Content-Type: multipart/form-data"],
    ]) {
      expect(JSON.parse(curl("sign/pdf?key_id=dev/signing", "-d", "@a.pdf", ...type).body)).toMatchObject({
        status: 400,
        detail: expect.stringContaining("--data-binary"),
      });
      const answer = JSON.parse(curl("sign?key_id=dev/signing", "--data-binary", "@a.pdf", ...type).body);
      expect([answer.format, answer.warnings]).toEqual(["pades", undefined]);
    }
    writeFileSync(path("a.txt"), "one\ntwo\n");
    expect(JSON.parse(curl("sign/cms?key_id=dev/signing", "-d", "@a.txt").body).warnings[0]).toContain(
      "--data-binary",
    );
  });
});

describe("FormData", () => {
  test("a large document and payload arrive byte for byte", async () => {
    const content = randomBytes(5 << 20);
    const signature = Buffer.from(
      (await post("sign/cms", form(["document", content]))).json.envelope,
      "base64",
    );
    writeFileSync(path("content"), content);
    const openssl = [
      "cms",
      "-verify",
      "-binary",
      "-inform",
      "DER",
      "-purpose",
      "any",
      "-CAfile",
      dev.path("ca.pem"),
    ];
    must("openssl", [...openssl, "-content", path("content"), "-out", path("out")], { input: signature });
    expect((await post("verify", form(["payload", content], ["document", signature]))).json.subject).toBe(
      "us",
    );
    expect((await post("verify", form(["payload", bytes("other")], ["document", signature]))).status).toBe(
      422,
    );
  });

  test.each([
    [400, [["document", "a.pdf"]]],
    [400, [["file", bytes("a")]]],
    [
      400,
      [
        ["document", bytes("a")],
        ["document", bytes("b")],
      ],
    ],
    [
      400,
      [
        ["document", bytes("a")],
        ["basline", "t"],
      ],
    ],
    [
      400,
      [
        ["document", bytes("a")],
        ["label", "not for CAdES"],
      ],
    ],
    [
      400,
      [
        ["document", bytes("a")],
        ["baseline", "b"],
        ["options", '{"baseline":"t"}'],
      ],
    ],
    [413, [["document", Buffer.alloc(9 << 20)]]],
  ])("%i for mistake %#", async (status, parts) => {
    expect((await post("sign", form(...parts))).status).toBe(status);
  });

  test("a body that is cut short, or has another boundary, is not signed", async () => {
    const start = '--b\r\nContent-Disposition: form-data; name="document"; filename="a"\r\n\r\ndata';
    const send = async (body) =>
      (await post("sign", body, { "content-type": "multipart/form-data; boundary=b" })).status;
    for (const body of [start, start + "x".repeat(1 << 20), "data", ""]) expect(await send(body)).toBe(400);
    for (const epilogue of ["", "\r\n", "x".repeat(1 << 20)])
      expect(await send(`${start}\r\n--b--${epilogue}`)).toBe(200);
  });
});

test("text that fetch has made UTF-8 is not signed under another label, and the client encodes it", async () => {
  const xml = '<?xml version="1.0" encoding="ISO-8859-1"?><a>Ñandú</a>';
  expect((await post("sign/xml?key_id=dev/signing", xml)).json.code).toBe("xml_encoding");
  expect(Buffer.from((await client.sign("xml", xml)).envelope).toString("latin1")).toContain("<a>Ñandú<");
});

test("a result of another type than Accept asks for is refused", async () => {
  expect(
    (await post("sign", form(["document", bytes("no PDF")]), { accept: "application/pdf" })).status,
  ).toBe(400);
  const both = { accept: "application/xml, application/json" };
  expect((await post("sign", form(["document", bytes("<a/>")]), both)).json.format).toBe("xades");
});

test("warnings reach the answer, its header, a replay and the client", async () => {
  for (let round = 0; round < 2; round++) {
    const { json, headers } = await post("sign", form(["document", bytes("")]), {
      "idempotency-key": "empty",
    });
    expect(json.warnings).toEqual([expect.stringMatching(/empty/)]);
    expect(headers.get("sealwright-warning")).toBe(json.warnings[0]);
  }
  const heard = [];
  const { envelope } = await client.sign("pdf", new Blob([buildPdf()]).stream());
  await client.verify(envelope, { idAttribute: "Id", onWarning: (message) => heard.push(message) });
  expect(heard).toEqual([expect.stringMatching(/`idAttribute` does not apply/)]);
});

test("curl -F under another Content-Type is refused, and a MIME message can still be signed", () => {
  const under = (type, ...body) =>
    curl("sign?key_id=dev/signing", "-H", `Content-Type: ${type}`, ...body).said;
  for (const type of ["application/pdf", "application/octet-stream", "multipart/mixed"])
    expect(under(type, "-F", "document=@a.pdf")).toMatch(/^400/);
  expect(under("multipart/mixed; boundary=b", "--data-binary", "--b\r\n\r\nhi\r\n--b--")).toMatch(/^200/);
});

test("an empty `require` does not lift the check, and a PDF does not pass for a payload's signature", async () => {
  expect((await post("inspect?require=", buildPdf())).status).toBe(400);
  const { envelope } = await client.sign("pdf", buildPdf());
  await expect(client.verify(envelope, { payload: new Blob(["a"]) })).rejects.toThrow(
    /nothing would check it/,
  );
});

test("advice that only the operator can follow is left out", async () => {
  const { message } = await client.sign("cms", "a", { alg: "PS512" }).catch((error) => error);
  expect(message).toMatch(/PS512 is not among the allowed algorithms.*operator/);
  expect(message).not.toMatch(/allowedAlgs|--/);
});

test("a replay is refused once the tenant's only key is another, or its payload is", async () => {
  const token = addTenant(config, "swap", "--signer", "dev/signing");
  const sign = () => createClient({ url: service.url, token }).sign("cms", "a", { idempotencyKey: "1" });
  expect(await sign()).toEqual(await sign());
  sealwright(config, "tenants", "grant", "swap", "dev/ec");
  sealwright(config, "tenants", "ungrant", "swap", "dev/signing");
  await expect(sign()).rejects.toMatchObject({ code: "idempotency_conflict" });
  const { envelope } = await client.sign("cms", "a");
  const extend = async (payload) =>
    (
      await post("extend?baseline=t", form(["document", envelope], ["payload", bytes(payload)]), {
        "idempotency-key": "2",
      })
    ).status;
  expect([await extend("a"), await extend("a"), await extend("b")]).toEqual([200, 200, 409]);
});

test("inspect takes roots, a requirement and extract", async () => {
  const ca = readFileSync(dev.path("ca.pem"));
  const { envelope } = await client.sign("cms", "the bill", { packaging: "attached", baseline: "lt" });
  for (const given of [ca, String(ca), [ca]]) {
    const { content } = await client.inspect(new Blob([envelope]), {
      ca: given,
      require: "trusted",
      extract: true,
    });
    expect(Buffer.from(content).toString()).toBe("the bill");
  }
  expect((await post("inspect", form(["document", envelope], ["ca", ca]))).json.verdict).toBe("trusted");
  const foreign = {
    document: base64(envelope),
    ca: base64(readFileSync(dev.path("ec.pem"))),
    require: "trusted",
  };
  expect((await service.call("/v1/inspect", { key, body: foreign })).json).toMatchObject({
    status: 422,
    code: "verdict_too_low",
  });
});

test("the OpenAPI document has examples that fit, and each route's statuses", async () => {
  for (const [schema, example] of EXAMPLES) expect(schema.safeParse(example).error).toBeUndefined();
  const { paths } = (await service.call("/openapi.json")).json;
  const statuses = ({ responses }) => Object.keys(responses).join(" ");
  expect(statuses(paths["/v1/sign"].post)).toBe("200 400 401 404 409 413 422 429 500 503");
  expect(statuses(paths["/v1/keys"].get)).toBe("200 401 429 500 503");
  const operations = Object.entries(paths).flatMap(([route, methods]) =>
    route.startsWith("/v1") ? Object.values(methods) : [],
  );
  for (const { requestBody, responses } of operations)
    for (const { content } of [requestBody ?? {}, ...Object.values(responses)])
      if (content) expect(Object.values(content)[0].example).toBeDefined();
});

describe("containers", () => {
  const json = { "content-type": "application/json" };

  test("curl -F signs several files into one, and the client adds a signer and gets them back", async () => {
    writeFileSync(path("õun.txt"), "An apple");
    const accept = "Accept: application/vnd.etsi.asic-e+zip";
    const { said, body } = curl("sign/asic-e", "-F", "files=@a.pdf", "-F", "files=@õun.txt", "-H", accept);
    expect(said).toBe("200 application/vnd.etsi.asic-e+zip");
    const { envelope } = await client.sign("asic-e", body, { baseline: "t" });
    expect(await client.verify(await client.extend(envelope, { baseline: "lt" }))).toMatchObject({
      signatures: [{ baseline: "lt" }, { baseline: "lt" }],
      files: [
        { name: "a.pdf", mimeType: "application/pdf" },
        { name: "õun.txt", size: 8 },
      ],
    });
    expect((await client.inspect(envelope)).files[1]).not.toHaveProperty("content");
    expect(`${Buffer.from((await client.inspect(envelope, { extract: true })).files[1].content)}`).toBe(
      "An apple",
    );
  });

  test("the same Idempotency-Key replays the same files, and no others", async () => {
    const sign = (text) => client.signFiles("asic-s", { "a.txt": text }, { idempotencyKey: "container" });
    expect((await sign("a")).envelope).toEqual((await sign("a")).envelope);
    await expect(sign("b")).rejects.toMatchObject({ code: "idempotency_conflict" });
  });

  test("a file of any name is kept", async () => {
    const { json: signed } = await post("sign/asic", '{"files":{"__proto__":"YQ==","b":"Yg=="}}', json);
    expect((await client.verify(Buffer.from(signed.envelope, "base64"))).files).toHaveLength(2);
  });

  test.each([
    ["sign/cades", { files: { a: "YQ==" }, document: "YQ==" }],
    ["sign/asic-e", { files: { a: "YQ==" }, document: "YQ==" }],
    ["sign/asic-e", { files: {} }],
    ["sign/asic-e", { files: ["YQ=="] }],
    ["sign/asic-e", { files: { a: "not base64" } }],
    ["sign/asic-e", { files: { "../a": "YQ==" } }],
    ["verify", { files: { a: "YQ==" } }],
  ])("%s refuses %j", async (route, body) => {
    expect((await post(route, JSON.stringify(body), json)).status).toBe(400);
  });

  test("two parts of one name are refused", () => {
    expect(curl("sign/asic-e", "-F", "files=@a.pdf", "-F", "files=@a.pdf").said).toMatch(/^400/);
  });
});
