import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { canonicalize } from "../../src/app/api/canonicalize.ts";
import { fromUtf8 } from "../../src/domain/basics/bytes/bytes.ts";
import { canonicalBytes } from "../../src/domain/encodings/xml/c14n.ts";
import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { Ids } from "../../src/domain/encodings/xml/ids.ts";
import { parseXml } from "../../src/domain/encodings/xml/parse.ts";
import { selectedSubset } from "../../src/domain/encodings/xml/xpath/filters.ts";
import { parseXPath } from "../../src/domain/encodings/xml/xpath/syntax.ts";
import { Tree } from "../../src/domain/encodings/xml/xpath/tree.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { outcome } from "../support/tools.ts";

const METHODS = { "1.0": "c14n", 1.1: "c14n11", exclusive: "exc-c14n" };

function subset(file, xpathFile) {
  const document = parseXml(corpusBytes(file));
  const holder = readXml(corpusBytes(xpathFile));
  const scope = holder.document.namespacesAt(holder.node);
  const expression = parseXPath(holder.text, (prefix) => (prefix ? scope.get(prefix) : ""));
  return selectedSubset(new Tree(document, new Ids(document)), expression);
}

describe.skipIf(!hasCorpus)("canonicalization of the corpus", () => {
  test.each(manifest("c14n/").filter((row) => row.expect.output))("$file", ({ file, expect: row }) => {
    const options = {
      method: METHODS[row.method],
      comments: row.comments === "yes",
      inclusivePrefixes:
        row.prefixes &&
        fromUtf8(corpusBytes(row.prefixes))
          .trim()
          .split(/[\s,]+/),
    };
    const ours = row.subset
      ? canonicalBytes(subset(file, row.subset), options)
      : canonicalize(corpusBytes(file), options);
    expect(fromUtf8(ours)).toBe(fromUtf8(corpusBytes(row.output)));
  });

  test.each(manifest("xml/unsigned/"))(
    "$file hashes as xmllint's form does",
    async ({ file, expect: row }) => {
      const hash = (method) =>
        createHash("sha256")
          .update(canonicalize(corpusBytes(file), { method, comments: true }))
          .digest("hex");
      if (row.c14n_sha256)
        expect([hash("c14n"), hash("exc-c14n")]).toEqual([row.c14n_sha256, row.exc_c14n_sha256]);
      else expect(await outcome(() => hash("c14n"))).toBe("c14n");
    },
  );
});
