import { SealwrightError } from "../../../basics/errors/error.ts";
import { MAX_COMPARED, NCNAME, quoted } from "../syntax.ts";

const AXES = [
  "ancestor",
  "ancestor-or-self",
  "attribute",
  "child",
  "descendant",
  "descendant-or-self",
  "following",
  "following-sibling",
  "namespace",
  "parent",
  "preceding",
  "preceding-sibling",
  "self",
] as const;

export type Axis = (typeof AXES)[number];

export interface Step {
  readonly axis: Axis;
  readonly test: "name" | "node" | "text" | "comment" | "processing-instruction";
  /** Absent parts match anything. */
  readonly local?: string | undefined;
  readonly uri?: string | undefined;
  readonly predicates: readonly Expression[];
}

export type Expression =
  | { readonly type: "literal"; readonly value: string | number }
  | {
      readonly type: "binary";
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
    }
  | { readonly type: "call"; readonly name: string; readonly args: readonly Expression[] }
  | { readonly type: "filter"; readonly of: Expression; readonly predicates: readonly Expression[] }
  | {
      readonly type: "path";
      readonly from: Expression | "root" | "context";
      readonly steps: readonly Step[];
    };

/** The URI for a prefix. For "" it gives "" (no namespace), or undefined to match names in any. */
export type PrefixResolver = (prefix: string) => string | undefined;

/** These bound recursion. Real expressions have a few dozen tokens. */
const MAX_TOKENS = 1024;
const MAX_LENGTH = 65_536;
const MAX_DEPTH = 64;
const TOKEN = new RegExp(
  `\\s*("[^"]*"|'[^']*'|\\d+(?:\\.\\d*)?|\\.\\d+|${NCNAME}(?::(?:\\*|${NCNAME}))?|//|::|\\.\\.|[!<>]=|[-+*=<>|/.@,()[\\]])`,
  "uy",
);
const NAME = new RegExp(`^(\\*|${NCNAME})`, "u");
const NODE_TYPES = ["node", "text", "comment", "processing-instruction"] as const;
const PRECEDENCE = [["or"], ["and"], ["=", "!="], ["<", "<=", ">", ">="], ["+", "-"], ["*", "div", "mod"]];
const ANY_DEPTH: Step = { axis: "descendant-or-self", test: "node", predicates: [] };

export function invalidXPath(reason: string): SealwrightError {
  return new SealwrightError(
    "invalid_xpath",
    `The XPath cannot be used: ${reason}. Correct it to XPath 1.0.`,
    { reason },
  );
}

/** The text in `name() = 'text'`, for a function without arguments. */
function comparedWith(name: string, expression: Expression): string | undefined {
  if (expression.type !== "binary" || expression.operator !== "=") return undefined;
  const { left, right } = expression;
  const calls = left.type === "call" && left.name === name && left.args.length === 0;
  return calls && right.type === "literal" && typeof right.value === "string" ? right.value : undefined;
}

/**
 * `*[local-name()='a' and namespace-uri()='b']` is a name test that needs no prefix. As one, it is decided
 * once for each distinct name, where the predicate is evaluated at every element.
 */
function withNameTest(step: Step): Step {
  const [first, ...predicates] = step.predicates;
  const isWildcard = step.local === undefined && step.uri === undefined;
  if (!isWildcard || first?.type !== "binary" || first.operator !== "and") return step;
  const local = comparedWith("local-name", first.left);
  const uri = comparedWith("namespace-uri", first.right);
  return local === undefined || uri === undefined ? step : { ...step, local, uri, predicates };
}

function tokenize(source: string): string[] {
  if (source.length > MAX_LENGTH) throw invalidXPath(`it is longer than ${MAX_LENGTH} characters`);
  const tokens: string[] = [];
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < source.length; ) {
    const at = TOKEN.lastIndex;
    const token = TOKEN.exec(source)?.[1];
    if (token === undefined) throw invalidXPath(`it cannot be read from ${quoted(source.slice(at))}`);
    if (token.length > MAX_COMPARED)
      throw invalidXPath(`it has a name or literal of more than ${MAX_COMPARED} characters`);
    if (tokens.push(token) > MAX_TOKENS) throw invalidXPath(`it has more than ${MAX_TOKENS} tokens`);
  }
  return tokens;
}

/** XPath 1.0 §2 and §3, by recursive descent. */
class Parser {
  private at = 0;
  private depth = 0;
  private readonly tokens: readonly string[];
  private readonly resolve: PrefixResolver;

  constructor(tokens: readonly string[], resolve: PrefixResolver) {
    this.tokens = tokens;
    this.resolve = resolve;
  }

  whole(): Expression {
    const expression = this.binary(0);
    this.expect("");
    return expression;
  }

  private peek(ahead = 0): string {
    return this.tokens[this.at + ahead] ?? "";
  }

  private take(): string {
    return this.tokens[this.at++] ?? "";
  }

  private accept(token: string): boolean {
    if (this.peek() !== token) return false;
    this.at++;
    return true;
  }

  private expect(token: string): void {
    if (!this.accept(token)) throw this.unexpected(this.peek());
  }

  private unexpected(token: string): SealwrightError {
    return invalidXPath(token ? `${quoted(token)} is out of place` : "it ends too soon");
  }

  private binary(level: number): Expression {
    const operators = PRECEDENCE[level];
    if (!operators) {
      if (++this.depth > MAX_DEPTH) throw invalidXPath(`it is nested more than ${MAX_DEPTH} deep`);
      const operand = this.unary();
      this.depth--;
      return operand;
    }
    let left = this.binary(level + 1);
    while (operators.includes(this.peek())) {
      left = { type: "binary", operator: this.take(), left, right: this.binary(level + 1) };
    }
    return left;
  }

  private unary(): Expression {
    if (this.accept("-"))
      return { type: "binary", operator: "*", left: { type: "literal", value: -1 }, right: this.unary() };
    let left = this.path();
    while (this.accept("|")) left = { type: "binary", operator: "|", left, right: this.path() };
    return left;
  }

  private path(): Expression {
    if (this.peek() === "/" && !/^[.@]/.test(this.peek(1)) && !NAME.test(this.peek(1))) {
      this.take();
      return { type: "path", from: "root", steps: [] };
    }
    if (this.peek().startsWith("/")) return { type: "path", from: "root", steps: this.steps([]) };
    const primary = this.primary();
    if (!primary) return { type: "path", from: "context", steps: this.steps([this.step()]) };
    const predicates = this.predicates();
    const from: Expression = predicates.length > 0 ? { type: "filter", of: primary, predicates } : primary;
    return this.peek().startsWith("/") ? { type: "path", from, steps: this.steps([]) } : from;
  }

  private primary(): Expression | undefined {
    const token = this.peek();
    if (/^["']/.test(token)) return { type: "literal", value: this.take().slice(1, -1) };
    if (/^\.?\d/.test(token)) return { type: "literal", value: Number(this.take()) };
    if (this.accept("(")) {
      const inner = this.binary(0);
      this.expect(")");
      return inner;
    }
    if (this.peek(1) !== "(" || NODE_TYPES.some((type) => type === token)) return undefined;
    this.at += 2;
    const args: Expression[] = [];
    while (!this.accept(")")) {
      if (args.length > 0) this.expect(",");
      args.push(this.binary(0));
    }
    return { type: "call", name: token, args };
  }

  private steps(steps: Step[]): Step[] {
    while (this.peek().startsWith("/")) {
      const deep = this.take() === "//";
      const step = this.step();
      // Without predicates, //name is /descendant::name, which needs no list of every node.
      if (deep && step.axis === "child" && step.predicates.length === 0)
        steps.push({ ...step, axis: "descendant" });
      else steps.push(...(deep ? [ANY_DEPTH, step] : [step]));
    }
    return steps;
  }

  private step(): Step {
    if (this.accept(".")) return { axis: "self", test: "node", predicates: [] };
    if (this.accept("..")) return { axis: "parent", test: "node", predicates: [] };
    const axis = this.axis();
    const token = this.take();
    if (!NAME.test(token)) throw this.unexpected(token);
    const test = NODE_TYPES.find((type) => type === token);
    if (test && this.accept("(")) {
      const local = /^["']/.test(this.peek()) ? this.take().slice(1, -1) : undefined;
      this.expect(")");
      return { axis, test, local, predicates: this.predicates() };
    }
    const colon = token.indexOf(":");
    const prefix = token.slice(0, Math.max(colon, 0));
    const local = token.slice(colon + 1);
    const uri = token === "*" ? undefined : this.resolve(prefix);
    if (prefix && uri === undefined) throw invalidXPath(`the prefix ${quoted(prefix)} is not declared`);
    return withNameTest({
      axis,
      test: "name",
      local: local === "*" ? undefined : local,
      uri,
      predicates: this.predicates(),
    });
  }

  private axis(): Axis {
    if (this.accept("@")) return "attribute";
    if (this.peek(1) !== "::") return "child";
    const token = this.take();
    const axis = AXES.find((name) => name === token);
    if (!axis) throw this.unexpected(token);
    this.take();
    return axis;
  }

  private predicates(): Expression[] {
    const predicates: Expression[] = [];
    while (this.accept("[")) {
      predicates.push(this.binary(0));
      this.expect("]");
    }
    return predicates;
  }
}

export const parseXPath = (source: string, resolve: PrefixResolver): Expression =>
  new Parser(tokenize(source.trim()), resolve).whole();
