import fc from "fast-check";

const joined = (part, maxLength) => fc.array(part, { maxLength }).map((parts) => parts.join(""));
const CHARACTERS = [
  "a",
  " ",
  "é",
  "😀",
  ">",
  "'",
  "\t",
  "\n",
  "\r\n",
  "&#13;",
  "&#x9;",
  "&#10;",
  "&#x00000041;",
  "&amp;",
  "&lt;",
  "&quot;",
  "&#x10FFFF;",
];
// Plain text half of the time, so that the paths that copy the source are taken too.
const characters = fc.oneof(joined(fc.constantFrom(...CHARACTERS), 5), fc.constantFrom("x", "x&amp;y"));

/** Each prefix has URIs of its own, so that no two attributes can share an expanded name. */
export function documents({ declarations, names, asides }) {
  const attributes = fc
    .tuple(
      fc.shuffledSubarray(declarations, { maxLength: 3 }),
      fc.shuffledSubarray(names, { maxLength: 4 }),
      characters,
    )
    .map(([declared, named, value]) => [
      ...named.map((name) => ` ${name}="${value}"`),
      ...new Map(declared.map((declaration) => [declaration.split("=")[0], ` ${declaration}`])).values(),
    ]);
  const { element } = fc.letrec((tie) => ({
    node: fc.oneof({ maxDepth: 4 }, characters, fc.constantFrom(...asides), tie("element"), tie("element")),
    element: fc
      .tuple(
        fc.constantFrom("e", "a:e", "b:e"),
        fc.oneof(attributes, fc.constantFrom([], [' y="1"', ' z="2"'])),
        joined(tie("node"), 3),
        fc.constantFrom("", "", "", " "),
      )
      .map(
        ([name, list, content, space]) =>
          `<${name}${list.join("")}${content ? `>${content}</${name}${space}>` : "/>"}`,
      ),
  }));
  return element.map((inner) => `<r xmlns:b="urn:1" xmlns:a="urn:2" xmlns:u="urn:u">${inner}</r>`);
}

export const anyDocument = documents({
  declarations: [
    'xmlns=""',
    'xmlns="urn:d"',
    'xmlns="urn:2"',
    'xmlns:a="urn:2"',
    'xmlns:a="urn:0"',
    'xmlns:b="urn:3"',
    'xmlns:B="urn:B"',
  ],
  names: ["z", "y", "Z", "a:z", "a:y", "b:z", "xml:lang", "\uff21", "\u{10000}"],
  asides: ["<!-- c -->", "<?p  d ?>", "<?p?>", "<![CDATA[<&]]>", "<![CDATA[u:x <![CDATA[ &amp; ]] >]]]]>"],
});

export const junk = fc.constantFrom(
  "",
  "<",
  ">",
  "&",
  '"',
  "/",
  "=",
  ":",
  "<!",
  "<?",
  "]]>",
  "<!DOCTYPE r [",
  "\0",
);
