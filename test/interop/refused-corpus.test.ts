import { describe, expect, test } from "vitest";
import { open as openPortable } from "../../src/index.ts";
import { allowAll } from "../../src/testing.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";

const { reopen } = await testInstance({ keys: { signing: "P-256" } });
const allowedAlgs = ["RS256", "RS512", "EdDSA", "SHA1", "RSA1024"];
const sw = await reopen({ trustPolicy: allowAll(), allowedAlgs });
const portable = await openPortable();

describe.skipIf(!hasCorpus)("rare shapes that others made", () => {
  test.each(manifest("refused/"))("$file passes: $notes", async ({ file, notes }) => {
    const document = corpusBytes(file);
    const { verdict, problem, signatures } = await portable.inspect(document);
    expect(verdict, problem?.message).toBe("intact");
    expect(signatures.some(({ evidenceRecord }) => evidenceRecord)).toBe(notes === "evidence record");
    const at = new Date(Math.max(...signatures.map(({ signer }) => Date.parse(signer.notBefore))) + 1000);
    const { content } = await sw[file.endsWith(".pdf") ? "pdf" : "xml"].verify(document, { at });
    expect(content.length).toBeGreaterThan(0);
  });
});
