import { XML_NAMESPACE } from "../document.ts";
import { XmlElement } from "../element.ts";
import { quoted } from "../syntax.ts";
import { invalidXPath } from "./syntax.ts";
import type { Tree } from "./tree.ts";

/** A node set is in document order, without repeats. */
export type Value = readonly number[] | string | number | boolean;

export interface Focus {
  readonly tree: Tree;
  readonly node: number;
  readonly position: number;
  readonly size: number;
}

export const isNodes = (value: Value | undefined): value is readonly number[] => typeof value === "object";

export function asNodes(value: Value | undefined): readonly number[] {
  if (!isNodes(value)) throw invalidXPath("it gives a plain value where nodes are needed");
  return value;
}

export const asBoolean = (value: Value): boolean => (isNodes(value) ? value.length > 0 : Boolean(value));

function asString(tree: Tree, value: Value): string {
  if (!isNodes(value)) return String(value);
  return value[0] === undefined ? "" : tree.stringValue(value[0]);
}

export function asNumber(tree: Tree, value: Value): number {
  if (typeof value === "number" || typeof value === "boolean") return Number(value);
  const text = asString(tree, value).trim();
  return /^-?(\d+(\.\d*)?|\.\d+)$/.test(text) ? Number(text) : Number.NaN;
}

export function inDocumentOrder(nodes: number[]): number[] {
  if (nodes.every((node, index) => index === 0 || node > (nodes[index - 1] as number))) return nodes;
  return nodes.sort((a, b) => a - b).filter((node, index) => node !== nodes[index - 1]);
}

const words = (text: string): string[] => text.split(/[ \t\r\n]+/).filter(Boolean);

function substring(text: string, start: number, length: number | undefined): string {
  const first = Math.round(start);
  const end = length === undefined ? Number.POSITIVE_INFINITY : first + Math.round(length);
  return [...text].filter((_, index) => index + 1 >= first && index + 1 < end).join("");
}

function translate(text: string, from: string, to: string): string {
  const replacements = [...to];
  const table = new Map([...from].map((char, index) => [char, replacements[index] ?? ""] as const).reverse());
  return [...text].map((char) => table.get(char) ?? char).join("");
}

function hasLanguage({ tree, node }: Focus, wanted: string): boolean {
  for (let at = Math.floor(node); at > 0; at = tree.parent(at)) {
    tree.spend(tree.document.firstChild(at) - at);
    const language = new XmlElement(tree.document, at).attribute("lang", XML_NAMESPACE);
    if (language !== undefined) return `${language}-`.toLowerCase().startsWith(`${wanted}-`.toLowerCase());
  }
  return false;
}

function byId(tree: Tree, value: Value): number[] {
  const texts = isNodes(value) ? value.map((node) => tree.stringValue(node)) : [String(value)];
  return inDocumentOrder(texts.flatMap(words).flatMap((id) => tree.ids.one(id) ?? []));
}

/** XPath 1.0 §4, and `here()` from XML Signature §6.6.3. A missing argument is the context node. */
export function callFunction(name: string, args: readonly Value[], focus: Focus): Value {
  const { tree } = focus;
  const argument = (index: number) => args[index] ?? [focus.node];
  const number = (index: number) => asNumber(tree, argument(index));
  const text = (index: number) => {
    const value = asString(tree, argument(index));
    tree.spend(value.length);
    return value;
  };
  const named = () => tree.name(asNodes(argument(0))[0] ?? 0);
  switch (name) {
    case "last":
      return focus.size;
    case "position":
      return focus.position;
    case "count":
      return asNodes(args[0]).length;
    case "id":
      return byId(tree, isNodes(args[0]) ? args[0] : text(0));
    case "here":
      return asNodes(tree.here === undefined ? undefined : [tree.here]);
    case "local-name":
      return named().local;
    case "namespace-uri":
      return named().uri;
    case "name":
      return named().qualified;
    case "string":
      return text(0);
    case "concat":
      return args.map((_, index) => text(index)).join("");
    case "starts-with":
      return text(0).startsWith(text(1));
    case "contains":
      return text(0).includes(text(1));
    case "substring-before":
      return text(0).slice(0, Math.max(text(0).indexOf(text(1)), 0));
    case "substring-after":
      return text(0).includes(text(1)) ? text(0).slice(text(0).indexOf(text(1)) + text(1).length) : "";
    case "substring":
      return substring(text(0), number(1), args.length > 2 ? number(2) : undefined);
    case "string-length":
      return [...text(0)].length;
    case "normalize-space":
      return words(text(0)).join(" ");
    case "translate":
      return translate(text(0), text(1), text(2));
    case "boolean":
      return asBoolean(argument(0));
    case "not":
      return !asBoolean(argument(0));
    case "true":
    case "false":
      return name === "true";
    case "lang":
      return hasLanguage(focus, text(0));
    case "number":
      return number(0);
    case "sum":
      return asNodes(args[0]).reduce((sum, node) => sum + asNumber(tree, [node]), 0);
    case "floor":
      return Math.floor(number(0));
    case "ceiling":
      return Math.ceil(number(0));
    case "round":
      return Math.round(number(0));
    default:
      throw invalidXPath(`the function ${quoted(name)} is not known`);
  }
}
