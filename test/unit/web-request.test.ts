import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { allowedOrigin } from "../../extension/src/allowlist.ts";
import { encodeFrame, readFrames } from "../../src/adapters/in/native-host/frames.ts";
import { inParts } from "../../src/domain/rules/web-signing/messages.ts";
import { allowableOrigin } from "../../src/domain/rules/web-signing/origins.ts";
import { Refusal } from "../../src/domain/rules/web-signing/protocol.ts";
import { readRequest } from "../../src/domain/rules/web-signing/request.ts";
import { summarize } from "../../src/domain/rules/web-signing/summary.ts";

const valid = () => ({
  protocolVersion: "1.0",
  requestId: "not-a-uuid",
  appId: "app",
  cert: { certId: "01" },
  metadata: {},
  objectGroups: [
    {
      dataType: "pdf",
      mode: "remote",
      downloadUrl: "https://files.example/<objectId>",
      pdfOptions: { label: "Label" },
      upload: { uploadUrl: "https://up.example:8443/?id=<objectId>", signedContentType: "pdf" },
      callbacks: { onSuccess: "https://up.example:8443/ok", onError: "https://log.example/error" },
      objects: [{ id: "a" }, { id: "b" }],
    },
  ],
});

/** A valid request with the value at a dotted path replaced. `g` stands for its group. */
function changed(path, value) {
  const request = valid();
  const keys = path.replace(/^g\./, "objectGroups.0.").split(".");
  keys.slice(0, -1).reduce((at, key) => at[key], request)[keys.at(-1)] = value;
  return request;
}

function verdict(request, maxObjects = 10) {
  try {
    readRequest(request, maxObjects);
    return "accepted";
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return `${error.code} ${error.message}`;
  }
}

describe("a request", () => {
  test.each([
    ["protocolVersion", undefined, "BAD_REQUEST Missing required field: protocolVersion"],
    ["protocolVersion", "1.1", "UNSUPPORTED_VERSION"],
    ["g.dataType", "docx", "UNSUPPORTED_TYPE"],
    ["requestId", "x".repeat(129), "1 to 128"],
    ["requestId", "a\nb", "printable"],
    ["metadata", undefined, "Missing required field: metadata"],
    ["metadata", [], "JSON object"],
    ["cert", { certId: " " }, "cert.certId"],
    ["objects", [{}], "not both"],
    ["objectGroups", undefined, "either"],
    ["g.objects", [], "not empty"],
    ["g.objects.1.id", "a", "same id"],
    ["g.objects.1.id", "..", "path"],
    ["g.objects.1.id", "\ud800", "Unicode"],
    ["g.objects.1.content", { encoding: "utf8", value: "a" }, "remote group"],
    ["g.mode", "inline", '"remote" for pdf'],
    ["g.pdfOptions", undefined, "Missing required field: objectGroups[0].pdfOptions"],
    ["g.xmlOptions", { xpath: "/a" }, "left out"],
    ["g.downloadUrl", "https://files.example/one", "<objectId>"],
    ["g.downloadUrl", "https://files.example/#<objectId>", "<objectId>"],
    ["g.downloadUrl", "http://files.example/<objectId>", "HTTPS"],
    ["g.downloadUrl", "file:///<objectId>", "HTTPS"],
    ["g.downloadUrl", "https://<objectId>.example/", "host"],
    ["g.downloadUrl", "https://me:SECRET@files.example/<objectId>", "credentials"],
    ["g.upload.uploadUrl", "https://up.example/?key=SECRET", "<objectId>"],
    ["g.upload.httpMethod", "DELETE", "POST or PUT"],
    ["g.upload.signedContentType", "xml", "only when"],
    ["g.upload.signedContentType", "zip", "BAD_REQUEST"],
    ["g.callbacks.progress", "http://up.example/", "HTTPS"],
    ["g.callbacks.onError", undefined, "Missing"],
    ["g.upload.headers", { "X-Key": "SECRET\r\nHost: other" }, "one line"],
    ["g.upload.headers", { "X\r\nSECRET": "a" }, "name"],
    ["g.callbacks.headers", { "Transfer-Encoding": "chunked" }, "hop-by-hop"],
    ["g.downloadHeaders", { CONNECTION: "close" }, "hop-by-hop"],
    ["g.downloadHeaders", { a: "1", A: "2" }, "twice"],
    ["g.downloadHeaders", { Host: "SECRET" }, "hop-by-hop"],
    ["g.downloadHeaders", { "Content-Length": "0" }, "hop-by-hop"],
  ])("is refused when %s is %j", (path, value, words) => {
    expect(verdict(changed(path, value))).toContain(words);
    expect(verdict(changed(path, value))).not.toContain("SECRET");
  });

  test.each([
    ["objects", null],
    ["laterAddition", { any: 1 }],
    ["g.callbacks.progress", null],
    ["g.upload.httpMethod", "put"],
    ["g.upload.uploadUrl", "https://up.example/?id=%3CobjectId%3E"],
    ["g.upload.signedContentType", "binary"],
  ])("is accepted when %s is %j", (path, value) => expect(verdict(changed(path, value))).toBe("accepted"));

  test("has a bounded number of objects, and inline text under 1 MB", () => {
    expect(verdict(valid(), 1)).toContain("more than 1 objects");
    const inline = (value) => {
      const { upload, callbacks } = valid().objectGroups[0];
      const objects = [{ id: "a", content: { encoding: "utf8", value } }];
      return changed("objectGroups", [
        {
          dataType: "text",
          mode: "inline",
          upload: { ...upload, signedContentType: "string" },
          callbacks,
          objects,
        },
      ]);
    };
    expect([verdict(inline("a".repeat(900_000))), verdict(inline("é".repeat(600_000)))]).toEqual([
      "accepted",
      expect.stringContaining("1 MB"),
    ]);
  });

  test("meets any value in any place with a verdict, never a crash", () => {
    const paths = (value, at = []) =>
      typeof value === "object"
        ? Object.entries(value).flatMap(([key, inner]) => [
            [...at, key].join("."),
            ...paths(inner, [...at, key]),
          ])
        : [];
    const property = fc.property(fc.constantFrom(...paths(valid())), fc.jsonValue(), (path, value) =>
      /^(accepted|BAD_REQUEST|UNSUPPORTED_)/.test(verdict(changed(path, value))),
    );
    fc.assert(property, { numRuns: 1000 });
  });

  test("carries any id to the backend unchanged, in a path or a query", () => {
    const ids = fc.string({ unit: fc.constantFrom(..."a/?#&=%+ .\\$<>é𝒜"), minLength: 3 });
    fc.assert(
      fc.property(ids, (id) => {
        const [{ content, upload }] = readRequest(changed("g.objects", [{ id }]), 1).items;
        expect([
          decodeURIComponent(new URL(content.url).pathname),
          [...new URL(upload.url).searchParams],
        ]).toEqual([`/${id}`, [["id", id]]]);
      }),
    );
  });

  test("is summarized with every host that it touches", () => {
    expect(summarize(readRequest(valid(), 2))).toMatchObject({
      counts: [["pdf", 2]],
      downloadHosts: ["files.example"],
      uploadHosts: ["up.example:8443"],
      callbackHosts: ["log.example"],
    });
  });
});

describe("native messages", () => {
  test("are read the same however the pipe cuts them", () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.string({ unit: "binary" })),
        fc.integer({ min: 1, max: 40 }),
        async (messages, size) => {
          const bytes = Buffer.concat(messages.map(encodeFrame));
          const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
            bytes.subarray(at * size, (at + 1) * size),
          );
          const read = [];
          for await (const frame of readFrames(chunks)) read.push(JSON.parse(frame.bytes));
          expect(read).toEqual(messages);
        },
      ),
    ));

  test.each(["𝒜", "a𝒜", "\u0001", "語"])(
    "that carry a long response of %j fit Chrome's limit and split no character",
    (unit) => {
      const text = `a${unit.repeat(400_000)}`;
      const parts = inParts(text);
      expect(parts.map((part) => part.text).join("") === text).toBe(true);
      expect(
        parts.filter((part) => encodeFrame(part).length > 1_000_000 || !part.text.isWellFormed()),
      ).toEqual([]);
      expect(parts.findIndex(({ last }) => last)).toBe(parts.length - 1);
    },
  );
});

describe("the allowlist", () => {
  afterEach(() => vi.unstubAllGlobals());
  function admits(managed, local, sender) {
    vi.stubGlobal("chrome", {
      storage: { managed: { get: async () => managed }, local: { get: async () => local } },
    });
    return allowedOrigin({
      origin: "https://app.example",
      frameId: 0,
      tab: {},
      documentLifecycle: "active",
      ...sender,
    }).then(Boolean);
  }
  const listed = { allowedOrigins: ["https://app.example/"] };

  test("takes origins that are exact and secure", () => {
    const typed = [
      " App.Example ",
      "https://app.example:443/a?b",
      "http://localhost:8080",
      "http://app.example",
      "*",
      "https://*.example",
      "https://a@b.example",
      "",
      7,
    ];
    expect(typed.map(allowableOrigin)).toEqual([
      "https://app.example",
      "https://app.example",
      "http://localhost:8080",
      ...Array(6).fill(undefined),
    ]);
  });

  test("is the policy's and the person's, unless the policy says otherwise", async () => {
    const locked = { allowUserOrigins: false };
    const verdicts = [
      admits({}, {}),
      admits(listed, {}),
      admits({}, listed),
      admits(locked, listed),
      admits({ ...locked, ...listed }, {}),
    ];
    expect(await Promise.all(verdicts)).toEqual([false, true, true, false, true]);
  });

  test.each([
    { frameId: 3 },
    { origin: "https://app.example:8443" },
    { origin: "https://app.example.net" },
    { origin: "null" },
    { documentLifecycle: "prerender" },
    { tab: undefined },
  ])("refuses the sender %j", async (sender) => expect(await admits(listed, {}, sender)).toBe(false));
});
