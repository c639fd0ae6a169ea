import { SealwrightError } from "../../basics/errors/error.ts";
import { ATTRIBUTE, type XmlDocument, type XmlName } from "./document.ts";
import { quoted } from "./syntax.ts";

/** In any namespace, which takes in `xml:id` and `wsu:Id`. The last three are SAML 1.1's. */
const USUAL = new Set(["Id", "ID", "id", "AssertionID", "ResponseID", "RequestID"]);

/** An id that one element has costs no array, since a batch may have millions. */
type Index = Map<string, number | number[]>;

function elementsIn(index: Index, id: string): readonly number[] {
  const found = index.get(id) ?? [];
  return typeof found === "number" ? [found] : found;
}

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
    this.usual ??= this.index((name) => this.isUsual(name));
    return elementsIn(this.usual, id);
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
    return this.single(id, elementsIn(this.any, id));
  }

  private single(id: string, found: readonly number[]): number | undefined {
    if (found.length < 2) return found[0];
    throw new SealwrightError(
      "duplicate_id",
      `${found.length} elements have the id ${quoted(id)}, so it is unclear which is signed. Each needs its own.`,
      { id },
    );
  }

  private isUsual({ local, qualified }: XmlName): boolean {
    return USUAL.has(local) || local === this.idAttribute || qualified === this.idAttribute;
  }

  private isDeclared(row: number): boolean {
    const { document } = this;
    return document.declaredIds.has(
      `${document.name(document.parent(row)).qualified} ${document.name(row).qualified}`,
    );
  }

  /** Of the attributes that have a wanted name, or that the DTD declares as ids. */
  private index(isWanted: (name: XmlName) => boolean): Index {
    const { document } = this;
    const index: Index = new Map();
    const add = (row: number) => {
      if (!isWanted(document.name(row)) && !this.isDeclared(row)) return;
      document.spend(64, "The number of ids in the XML");
      const value = document.value(row);
      const element = document.parent(row);
      const known = index.get(value);
      if (known === undefined) index.set(value, element);
      else if (typeof known !== "number") {
        if (known.at(-1) !== element) known.push(element);
      } else if (known !== element) index.set(value, [known, element]);
    };
    document.eachNamed(
      ATTRIBUTE,
      1,
      document.size,
      document.declaredIds.size > 0 ? () => true : isWanted,
      add,
    );
    return index;
  }
}
