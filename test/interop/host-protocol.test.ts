import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { encodeFrame, MAX_FRAME_BYTES } from "../../src/adapters/in/native-host/frames.ts";
import { onePagePdf } from "../support/documents.ts";
import { buildPdf } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { must, run } from "../support/tools.ts";
import { API_KEY, loopbackCertificate, numbered, requestFor, startBackend } from "../support/web.mjs";
import { codesOf, hostSetup, responseTo, TIMESTAMP } from "../support/web-host.ts";

const { path, dev, tls, backend, certificate, start, request, faulty, stringVerifies } = await hostSetup();
const judges = pdfJudges();
const stranger = await startBackend(loopbackCertificate(path(), "untrusted"));
const neighbour = await startBackend(tls);
afterAll(() => [stranger, neighbour].map((one) => one.close()));

function addKey(label, ...flags) {
  const steps = [
    ["keys", "generate", "--label", label, ...flags],
    ["keys", "csr", "--label", label, "--subject", `CN=${label}`, "-o", "key.csr"],
    ["dev-pki", "issue", "key.csr", "-o", `${label}.pem`],
    ["keys", "import-cert", "--label", label, "--in", `${label}.pem`],
  ];
  for (const step of steps) expect(dev.sw(step)).toMatchObject({ status: 0 });
}
addKey("each-time", "--type", "P-256", "--always-authenticate");
mkdirSync(path("spool"));
const host = start({ args: ["--max-download", "8"], env: { TMPDIR: path("spool") } });
const pdf = buildPdf();
for (const id of numbered(3)) backend.documents.set(id, pdf);
const groups = (...objectGroups) => request({ objectGroups });
const grade = (name) => request({ objectGroups: [backend.inline({ grade: "A" })] }, name);
const fails = (status) => (response) => response.writeHead(status).end(`${API_KEY} is wrong`);

describe("a bare request", () => {
  test("gets the response as the only message, though the input closes at once and Chrome adds arguments", async () => {
    const once = start({
      args: ["chrome-extension://abcdefghijklmnopabcdefghijklmnop/", "--parent-window=0"],
    });
    const sent = request({ objects: [backend.object("doc-1")] });
    once.send(sent);
    expect(await once.end()).toEqual({ status: 0, messages: [responseTo(sent, ["doc-1"])] });

    const { requestId, metadata } = sent;
    const about = { objectId: "doc-1", requestId, metadata };
    const uploadResult = { statusCode: 200, responseBody: "stored doc-1" };
    expect(backend.calls.map(({ method, path, json }) => [method, path, json])).toEqual([
      ["GET", "/download", undefined],
      ["POST", "/progress", { ...about, status: "signing", percentComplete: 0, message: expect.any(String) }],
      [
        "POST",
        "/progress",
        { ...about, status: "uploading", percentComplete: 50, message: expect.any(String) },
      ],
      ["POST", "/upload", undefined],
      ["POST", "/success", { ...about, status: "completed", uploadResult, timestamp: TIMESTAMP }],
    ]);
    const [{ headers, body }] = backend.at("/upload");
    expect(headers).toMatchObject({
      "content-type": "application/pdf",
      "content-length": String(body.length),
    });
    expect([judges.validInPoppler(body), judges.complaints(body)]).toEqual([1, []]);
    expect(judges.text(body)).toContain("Official Grade Report");
    const last = JSON.parse(dev.sw(["audit", "export"]).stdout.trim().split("\n").at(-1));
    expect(JSON.stringify(last.payload)).toMatch(/chrome-extension:\/\/abcdefghijklmnopabcdefghijklmnop/);
    expect(JSON.stringify(last.payload)).toContain("dev/signing");
  });

  test("frames may be split, joined, broken, oversize or cut short", async () => {
    const once = start();
    const [first, second] = [grade(), grade()];
    const framed = (body, length = body.length) =>
      Buffer.concat([Buffer.from(Uint32Array.of(length).buffer), body]);
    for (const piece of [[0, 2], [2, 9], [9]]) {
      once.send(encodeFrame(first).subarray(...piece));
      await sleep(20);
    }
    const broken = ["{", "", "null", "[".repeat(600), '"\xff"'].map((text) =>
      framed(Buffer.from(text, "latin1")),
    );
    const oversize = framed(Buffer.alloc(MAX_FRAME_BYTES + 1));
    once.send(Buffer.concat([...broken, oversize, encodeFrame(second), framed(Buffer.from("{}"), 10)]));
    const { messages, status } = await once.end();
    expect(messages.map((one) => codesOf(one)[0] ?? one.requestId)).toEqual([
      first.requestId,
      ...Array(6).fill("BAD_REQUEST"),
      second.requestId,
      "BAD_REQUEST",
    ]);
    expect(status).toBe(0);
  });

  test("a refusal echoes the request and calls nobody", async () => {
    const later = { ...grade(), protocolVersion: "2.0" };
    expect(await host.ask(later)).toMatchObject({
      protocolVersion: "2.0",
      requestId: later.requestId,
      status: "error",
      results: [],
      errors: [{ code: "UNSUPPORTED_VERSION" }],
      metadata: later.metadata,
    });
    expect(codesOf(await host.ask(groups(backend.inline({ a: "a" }, "docx"))))).toEqual(["UNSUPPORTED_TYPE"]);
    expect(backend.calls).toEqual([]);
  });

  test("a config that cannot be used is an INTERNAL_ERROR that names no path, and exit status 2", async () => {
    const once = start({ config: path("absent.json") });
    once.send(grade());
    const { messages, status } = await once.end();
    expect([messages.map(codesOf), status]).toEqual([[["INTERNAL_ERROR"]], 2]);
    expect(JSON.stringify(messages)).not.toContain("absent.json");
  });
});

describe("what is uploaded", () => {
  test.each(["signing", "ec"])(
    "a string verifies in OpenSSL over the content's exact bytes: %s",
    async (name) => {
      const values = { text: "Nguyễn|𝒜\r\n", empty: "", "a b/c?d&e=$&#é": "odd id" };
      const json = {
        ...backend.object("json", "json", "string"),
        content: { mode: "inline", encoding: "utf8", content: '{ "a": 1 }' },
      };
      const sent = request({ objectGroups: [backend.inline(values)] }, name);
      expect(await host.ask(sent)).toEqual(responseTo(sent, Object.keys(values)));
      await host.ask(request({ objects: [json] }, name));
      for (const [id, value] of Object.entries({ ...values, json: '{ "a": 1 }' }))
        expect(stringVerifies(id, value, name)).toBe(true);
      expect(new Set(backend.at("/upload").map(({ headers }) => headers["content-type"]))).toEqual(
        new Set(["text/plain"]),
      );
    },
  );

  test("large content goes through a temporary file that does not stay; binary is attached CAdES", async () => {
    const content = randomBytes(6 << 20);
    backend.documents.set("blob", content).set("large", onePagePdf(6 << 20));
    const response = await host.ask(groups(backend.remote(["blob"], "binary"), backend.remote(["large"])));
    expect(response.status).toBe("ok");
    writeFileSync(path("blob.p7m"), backend.uploaded("blob"));
    const args = [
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
    must("openssl", [...args, "-in", path("blob.p7m"), "-out", path("blob")]);
    expect(readFileSync(path("blob")).equals(content)).toBe(true);
    expect([judges.validInPoppler(backend.uploaded("large")), readdirSync(path("spool"))]).toEqual([1, []]);
  });

  test("//Document/Signature finds its place, and xmlsec1 accepts the result until it is changed", async () => {
    const ds = 'xmlns:ds="http://www.w3.org/2000/09/xmldsig#"';
    const cases = {
      parent: ["<Document><A>1</A></Document>", "<Document><A>1</A>§</Document>"],
      placeholder: [
        "<Document><Signature/><A>1</A></Document>",
        "<Document><Signature>§</Signature><A>1</A></Document>",
      ],
      ownId: [
        '<Document><A>1</A><Signature Id="s"/></Document>',
        '<Document><A>1</A><Signature Id="s">§</Signature></Document>',
      ],
      dsFirst: [`<Document><ds:Signature ${ds}/><A>1</A></Document>`, "<Document>§<A>1</A></Document>"],
      dsLast: [
        `<Document><A>1</A><ds:Signature ${ds}> </ds:Signature></Document>`,
        "<Document><A>1</A>§</Document>",
      ],
      byId: [
        '<R xmlns="urn:r"><Document Id="d"><A>1</A></Document></R>',
        '<R xmlns="urn:r"><Document Id="d"><A>1</A>§</Document></R>',
      ],
    };
    const accepts = (xml) => {
      writeFileSync(path("signed.xml"), xml);
      const args = [
        "--verify",
        "--trusted-pem",
        dev.path("ca.pem"),
        "--id-attr:Id",
        "Document",
        path("signed.xml"),
      ];
      return run("xmlsec1", args).status === 0;
    };
    const inputs = Object.fromEntries(Object.entries(cases).map(([id, [input]]) => [id, input]));
    expect(codesOf(await host.ask(groups(backend.inline(inputs, "xml", "xml"))))).toEqual([]);
    for (const [id, [, shape]] of Object.entries(cases)) {
      const xml = backend.uploaded(id).toString();
      const verdicts = [accepts(xml), accepts(xml.replace("<A>1", "<A>2"))];
      expect([xml.replace(/<ds:Signature .*<\/ds:Signature>/s, "§"), ...verdicts]).toEqual([
        shape,
        true,
        false,
      ]);
    }
    const more = {
      again: backend.uploaded("parent").toString(),
      elsewhere: "<Other/>",
      twice: "<Document><Signature/><Signature/></Document>",
      broken: "<Document>",
      mislabelled: '<?xml version="1.0" encoding="ISO-8859-1"?><Document>é</Document>',
    };
    const response = await host.ask(groups(backend.inline(more, "xml", "xml")));
    expect(response.errors.map(({ id, code }) => `${id} ${code}`)).toEqual([
      "elsewhere SIGN_FAILED",
      "twice SIGN_FAILED",
      "broken SIGN_FAILED",
      "mislabelled SIGN_FAILED",
    ]);
    writeFileSync(path("again.xml"), backend.uploaded("again"));
    expect(dev.sw(["verify", path("again.xml"), "--json"]).json.signatures).toHaveLength(2);
  });
});

describe("certId", () => {
  test("is a serial or a thumbprint, however it was copied", async () => {
    const { serialNumber, fingerprint, fingerprint256 } = certificate("ec");
    const pairs = serialNumber.toLowerCase().match(/../g);
    const forms = [
      `00${serialNumber}`,
      pairs.join(":"),
      `\u200e${pairs.join(" ")}`,
      `0x${serialNumber}`,
      BigInt(`0x${serialNumber}`).toString(),
    ];
    for (const certId of [...forms, fingerprint, fingerprint256.replaceAll(":", "").toLowerCase()]) {
      expect((await host.ask({ ...grade(), cert: { certId } })).status).toBe("ok");
      expect(stringVerifies("grade", "A", "ec")).toBe(true);
    }
  });

  test("an unknown certificate, or one without its key, is CERT_NOT_FOUND for the whole request", async () => {
    for (const certId of ["ABC123456789", "CERT-GRADES-2026", certificate("ca").serialNumber]) {
      const sent = { ...grade(), cert: { certId } };
      expect(await host.ask(sent)).toEqual(
        responseTo(sent, [], [{ code: "CERT_NOT_FOUND", message: expect.any(String) }]),
      );
    }
    const told = { objectId: "grade", status: "failed", error: { code: "CERT_NOT_FOUND" } };
    expect(backend.at("/error").map(({ json }) => json)).toMatchObject([told, told, told]);
    expect(backend.calls).toHaveLength(3);
  });

  test("names the very certificate that is embedded, though a renewed one shares its key", async () => {
    dev.sw(["keys", "csr", "--label", "ec", "--subject", "CN=Renewed", "-o", "key.csr"]);
    dev.sw(["dev-pki", "issue", "key.csr", "-o", "renewed.pem"]);
    appendFileSync(dev.path("renewed.pem"), readFileSync(dev.path("ca.pem")));
    const once = start({
      config: dev.variant(({ slots }) => Object.assign(slots.dev.keys.ec, { chain: "renewed.pem" })),
    });
    for (const [name, commonName] of [
      ["ec", "Development signer"],
      ["renewed", "Renewed"],
    ]) {
      await once.ask(request({ objects: [backend.object("doc-1")] }, name));
      expect(run("pdfsig", ["-nocert", judges.save(backend.uploaded("doc-1"))]).stdout).toContain(
        `Common Name: ${commonName}`,
      );
    }
  });

  test("an expired certificate signs nothing", async () => {
    const issuer = ["-CA", tls.path, "-CAkey", path("tls.key")];
    must("openssl", [
      "x509",
      "-req",
      "-in",
      dev.path("key.csr"),
      ...issuer,
      "-days",
      "-1",
      "-out",
      dev.path("old.pem"),
    ]);
    const config = dev.variant(({ slots }) => Object.assign(slots.dev.keys.ec, { chain: "old.pem" }));
    const { errors } = await start({ config }).ask(grade("old"));
    expect(errors).toEqual([{ code: "SIGN_FAILED", message: expect.stringContaining("expired") }]);
  });

  test("software slots are never used", async () => {
    expect(dev.sw(["init", "--dev", path("soft"), "--token", "software"]).status).toBe(0);
    const serial = must("openssl", [
      "x509",
      "-noout",
      "-serial",
      "-in",
      path("soft", "signing.pem"),
    ]).stdout.slice(7);
    const once = start({ config: path("soft", "sealwright.json") });
    expect(codesOf(await once.ask(requestFor(serial, { objects: [backend.object("doc-1")] })))).toEqual([
      "CERT_NOT_FOUND",
    ]);
  });
});

describe("a failure has its own code, reaches onError, and gives no secret away", () => {
  const redirect = (status, location) => (response) => response.writeHead(status, { location }).end();
  const cutShort = (response) =>
    response.writeHead(200, { "content-length": 9999 }).write("%PDF", () => response.destroy());
  const wrapped = (response) =>
    response.setHeader("content-type", "application/json").end('{"value":"JVBERi0"}');
  const bomb = (response) =>
    response.setHeader("content-encoding", "gzip").end(gzipSync(Buffer.alloc(9 << 20)));
  test.each([
    ["404", "/download", fails(404), "DOWNLOAD_FAILED", 0],
    ["a part", "/download", fails(206), "DOWNLOAD_FAILED", 0],
    ["a body cut short", "/download", cutShort, "DOWNLOAD_FAILED", 0],
    ["JSON for a PDF", "/download", wrapped, "DOWNLOAD_FAILED", 0],
    ["too much", "/download", bomb, "DOWNLOAD_FAILED", 0],
    [
      "a redirect to HTTP",
      "/download",
      redirect(302, neighbour.url.replace("https", "http")),
      "DOWNLOAD_FAILED",
      0,
    ],
    ["a redirect loop", "/download", redirect(302, "/download?id=doc-2"), "DOWNLOAD_FAILED", 0],
    ["a redirect to an untrusted server", "/download", redirect(302, stranger.url), "DOWNLOAD_FAILED", 0],
    ["no PDF", "/download", (response) => response.end("%PDF-1.7 and no more"), "SIGN_FAILED", 0],
    ["500", "/progress", fails(500), "PROGRESS_ENDPOINT_FAILED", 0],
    ["503", "/upload", fails(503), "UPLOAD_FAILED", 1],
    ["a redirect", "/upload", redirect(307, "/upload?id=doc-2"), "UPLOAD_FAILED", 1],
    ["a dropped connection", "/upload", (response) => response.destroy(), "UPLOAD_FAILED", 1],
    ["500", "/success", fails(500), "CALLBACK_FAILED", 1],
  ])("%s from %s", async (_, route, handler, code, uploads) => {
    backend.routes.set(route, (response, { id }) => (id === "doc-2" ? handler(response) : "default"));
    const sent = groups(backend.remote(numbered(3)));
    const response = await host.ask(sent);
    expect([response.status, response.errors]).toEqual([
      "partial",
      [{ id: "doc-2", code, message: expect.any(String) }],
    ]);
    const { requestId, metadata } = sent;
    const error = { code, message: response.errors[0].message };
    expect(backend.at("/error").map(({ json }) => json)).toEqual([
      { objectId: "doc-2", requestId, status: "failed", error, timestamp: TIMESTAMP, metadata },
    ]);
    expect(backend.at("/upload").filter(({ id }) => id === "doc-2")).toHaveLength(uploads);
    const listed = code === "CALLBACK_FAILED" ? ["ok", "error", "ok"] : ["ok", "ok"];
    expect(response.results.map(({ status }) => status)).toEqual(listed);
    expect(JSON.stringify(response) + host.log()).not.toMatch(
      new RegExp(`${API_KEY}|127\\.0\\.0\\.1|${dev.pin}`),
    );
  });

  test("silence, before an answer or in the middle of one, is TIMEOUT", async () => {
    backend.routes.set("/download", (response, { id }) => id === "stalls" && response.write("some"));
    backend.routes.set("/upload", () => {});
    const sent = groups(
      backend.remote(["silent", "stalls"], "text", "string"),
      backend.inline({ unheard: "a" }),
    );
    for (const group of sent.objectGroups) group.callbacks.progress = null;
    expect(codesOf(await start({ args: ["--timeout", "1"] }).ask(sent))).toEqual(Array(3).fill("TIMEOUT"));
    expect(backend.at("/upload").map(({ id }) => id)).toEqual(["unheard"]);
  });

  test("the first code stands when onError fails too", async () => {
    backend.routes.set("/error", fails(500));
    expect(await host.ask(groups(backend.remote(["absent"])))).toMatchObject({
      status: "error",
      errors: [{ code: "DOWNLOAD_FAILED" }],
    });
  });

  test("no variable turns certificate checks off", async () => {
    const once = start({ env: { NODE_TLS_REJECT_UNAUTHORIZED: "0" } });
    const { errors } = await once.ask(groups(stranger.inline({ a: "a" })));
    expect([errors[0].message, stranger.calls]).toEqual([expect.stringContaining("untrusted"), []]);
  });
});

describe("transfers", () => {
  test("headers follow a redirect within their origin only, and a compressed body is unpacked", async () => {
    backend.routes.set("/download", (response) => response.writeHead(307, { location: "/moved" }).end());
    backend.routes.set("/moved", (response) =>
      response.writeHead(302, { location: `${neighbour.url}/file` }).end(),
    );
    neighbour.routes.set("/file", (response) =>
      response.setHeader("content-encoding", "gzip").end(gzipSync("grades")),
    );
    await host.ask(groups(backend.remote(["far"], "text", "string")));
    const keys = [backend.at("/moved"), neighbour.at("/file")].map(([{ headers }]) => headers["x-api-key"]);
    expect([keys, stringVerifies("far", "grades")]).toEqual([[API_KEY, undefined], true]);
  });

  test("eight objects are under way at once, and no more", async () => {
    let [open, most] = [0, 0];
    backend.routes.set("/download", async (response) => {
      most = Math.max(most, ++open);
      await sleep(200);
      open--;
      response.end("text");
    });
    const sent = groups(backend.remote(numbered(20), "text", "string"));
    expect([await host.ask(sent), most]).toEqual([responseTo(sent, numbered(20)), 8]);
    expect(host.log()).not.toContain("Warning");
  });
});

describe("the PIN", () => {
  const ten = (name) =>
    request({ objectGroups: [backend.inline(Object.fromEntries(numbered(10).map((id) => [id, id])))] }, name);
  const say = (peer, message) => peer.ask({ sealwright: 1, ...message });
  const open = (peer, sent) => say(peer, { type: "sign", origin: "https://app.example", request: sent });
  async function responseOf(peer, first) {
    let text = "";
    for (let message = first; ; message = await peer.next()) {
      text += message.text ?? "";
      if (message.last) return JSON.parse(text);
    }
  }

  test("a wrong one in the config costs one try, however many objects and requests", async () => {
    const token = faulty({ pin: { env: "TOKEN_PIN" } });
    const once = start({ config: token.config, env: { TOKEN_PIN: "wrong-pin" } });
    const responses = [await once.ask(ten()), await once.ask(ten())];
    expect([responses.flatMap(codesOf), token.calls("C_Login").length]).toEqual([
      ["SIGN_FAILED", "SIGN_FAILED"],
      1,
    ]);
  });

  test("is typed once for a key that wants it each time, and that the config does not list", async () => {
    const token = faulty({ pin: "prompt" });
    const peer = start({ config: token.config });
    const sent = ten("each-time");
    expect((await open(peer, sent)).question).toMatchObject({
      pin: "window",
      certificate: { name: "each-time" },
    });
    expect([token.calls("C_Login"), backend.calls]).toEqual([[], []]);
    expect(await responseOf(peer, await say(peer, { type: "confirm", pin: dev.pin }))).toEqual(
      responseTo(sent, numbered(10)),
    );
    expect([token.calls("C_Login 2").length, stringVerifies("doc-7", "doc-7", "each-time")]).toEqual([
      10,
      true,
    ]);
    // The login ended with the batch.
    await open(peer, ten());
    expect((await say(peer, { type: "confirm", pin: "wrong-pin" })).question.wrongPin).toBe(true);
  });

  test("three wrong ones: the same one is not tried twice, the last try is announced, and then the lock", async () => {
    const token = faulty({ pin: "prompt" });
    const peer = start({ config: token.config });
    await open(peer, ten());
    const announced = [];
    for (const pin of ["wrong-1", "wrong-1", "wrong-2"])
      announced.push((await say(peer, { type: "confirm", pin })).question.finalTry);
    const { errors } = await responseOf(peer, await say(peer, { type: "confirm", pin: "wrong-3" }));
    expect([announced, errors]).toEqual([
      [false, false, true],
      [{ code: "SIGN_FAILED", message: expect.stringContaining("locked") }],
    ]);
  });

  test("a reader's keypad takes it", async () => {
    const token = faulty({ pin: "prompt" });
    token.on("pin-pad", dev.pin);
    const peer = start({ config: token.config });
    expect((await open(peer, ten())).question.pin).toBe("pad");
    expect((await responseOf(peer, await say(peer, { type: "confirm" }))).status).toBe("ok");
    expect(token.calls("C_Login")).toEqual(["C_Login 1 keypad"]);
  });

  test("a token that is pulled out stops the batch, and the rest is not even fetched", async () => {
    const token = faulty();
    backend.routes.set("/download", (response) => response.end("text"));
    backend.routes.set("/success", () => token.on("removed") ?? "default");
    const response = await start({ config: token.config }).ask(
      groups(backend.remote(numbered(60), "text", "string")),
    );
    expect([response.status, new Set(codesOf(response))]).toEqual(["partial", new Set(["SIGN_FAILED"])]);
    expect(response.results.length + response.errors.length).toBe(60);
    expect(backend.at("/download").length).toBeLessThan(60);
  });

  test("a PIN in the config does not stand in for the person, and an extension that goes away cancels", async () => {
    const peer = start();
    expect((await open(peer, ten())).question.pin).toBe("none");
    const { messages } = await peer.end();
    expect([codesOf(JSON.parse(messages[0].text)), backend.calls]).toEqual([["CANCELLED_BY_USER"], []]);
  });
});
