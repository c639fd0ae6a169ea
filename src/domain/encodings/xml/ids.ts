import { SealwrightError } from "../../basics/errors/error.ts";
import { ATTRIBUTE, type XmlDocument } from "./document.ts";
import { quoted } from "./syntax.ts";

/** In any namespace, which takes in `xml:id` and `wsu:Id`. The last three are SAML 1.1's. */
const USUAL = new Set(["Id", "ID", "id", "AssertionID", "ResponseID", "RequestID"]);

type Index = Map<string, number[]>;

/** Finds elements by id. Without a schema nothing marks an attribute as an id, so its name decides. */
export class Ids {
  private usual: Index | undefined;
  private any: Index | undefined;
  private readonly document: XmlDocument;
  private readonly idAttribute: string | undefined;

  constructor(document: XmlDocument, idAttribute?: string) {
    this.document = document;
    this.idAttribute = idAttribute;
  }

  all(id: string): readonly number[] {
    this.usual ??= this.index((row) => this.isId(row));
    return this.usual.get(id) ?? [];
  }

  /** The one element with this id. Two would let a verifier and an application see different content. */
  one(id: string): number | undefined {
    return this.single(id, this.all(id));
  }

  /** Like `one`, and failing that by an attribute of any name, since a signer's schema may use any. */
  referenced(id: string): number | undefined {
    const found = this.one(id);
    if (found !== undefined || this.idAttribute) return found;
    this.any ??= this.index(() => true);
    return this.single(id, this.any.get(id) ?? []);
  }

  private single(id: string, found: readonly number[]): number | undefined {
    if (found.length < 2) return found[0];
    throw new SealwrightError(
      "duplicate_id",
      `${found.length} elements have the id ${quoted(id)}, so it is unclear which is signed. Each needs its own.`,
      { id },
    );
  }

  private isId(row: number): boolean {
    const { document, idAttribute } = this;
    const { local, qualified } = document.name(row);
    if (USUAL.has(local) || local === idAttribute || qualified === idAttribute) return true;
    const { declaredIds } = document;
    return (
      declaredIds.size > 0 && declaredIds.has(`${document.name(document.parent(row)).qualified} ${qualified}`)
    );
  }

  private index(wanted: (row: number) => boolean): Index {
    const { document } = this;
    const index: Index = new Map();
    for (let row = 1; row < document.size; row++) {
      if (document.kind(row) !== ATTRIBUTE || !wanted(row)) continue;
      document.spend(64, "The number of ids in the XML");
      const value = document.value(row);
      const element = document.parent(row);
      const elements = index.get(value);
      if (!elements) index.set(value, [element]);
      else if (elements.at(-1) !== element) elements.push(element);
    }
    return index;
  }
}
