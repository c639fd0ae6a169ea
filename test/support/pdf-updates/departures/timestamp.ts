// Ways in which a document timestamp's field might come to show. Each needs an update that has one.
import { addStamp, BLOT, blotAppearance, formXObject, OVER_THE_AMOUNT } from "../paint.ts";
import { clone, merge, reorder } from "../values.ts";

const widgetOf = (draft) => draft.dictionary(draft.made.widget);
const annotationsOf = (draft) => draft.array(draft.made.page, "Annots");

/** What a viewer may draw for a widget, with an appearance or by making one up. */
const looks = (draft) => [
  blotAppearance(draft),
  "/MK<</BG[1 0 0]/BC[0 0 1]>>/BS<</W 40>>",
  "/Border[0 0 40]/C[1 0 0]",
  "",
];

export const TIMESTAMP_DEPARTURES = {
  "the timestamp has a box": (draft, random) => {
    const box = random.pick([
      ...[
        "[20 178 21 179]",
        "[20 178 20 178]",
        "[0 178 240 178]",
        "[0 0 0.9 0.9]",
        "[0 0 0 200]",
        "[-0 0 0 0]",
      ],
      ...["[null 150 230 195]", "[0 0 0 0 240 200]", "[0 0 240]", "[]", "null", "[230 195 10 150]"],
      ...["[0 0 4294967296 4294967296]", "[(0)(0) 240 200]", OVER_THE_AMOUNT],
      draft.add("[0 0 0 0]"),
      `[0 0 ${draft.add("240")} ${draft.add("200")}]`,
    ]);
    merge(widgetOf(draft), `/Rect ${box}${random.pick(looks(draft))}`);
  },
  "the timestamp has no box": (draft, random) =>
    merge(widgetOf(draft), random.pick(looks(draft))).delete("Rect"),
  "the timestamp has a second box": (draft, random) => {
    const widget = merge(widgetOf(draft), blotAppearance(draft));
    const entry = [random.pick(["Rect ", "Rect#00", "R#65ct"]), OVER_THE_AMOUNT];
    reorder(widget, random.chance(0.5) ? [entry, ...widget] : [...widget, entry]);
  },
  "the timestamp is hidden, with a box": (draft, random) =>
    merge(
      widgetOf(draft),
      `/F ${random.pick([1, 2, 32, 36, 256, "2.0"])}/Rect${OVER_THE_AMOUNT}${blotAppearance(draft)}`,
    ),
  "the timestamp has a look": (draft, random) => merge(widgetOf(draft), random.pick(looks(draft))),
  "the timestamp has other flags": (draft, random) =>
    merge(widgetOf(draft), `/F ${random.pick([0, 8, 16, 28, 64, 1023, -1])}${random.pick(looks(draft))}`),
  "the timestamp's appearance is odd": (draft, random) => {
    const content = random.pick([
      BLOT,
      "",
      "q Q",
      "/Later Do",
      `%\r${BLOT}`,
      `% DSBlank\n${BLOT}`,
      "Q Q 0 0 0 0 re W n",
      "q",
      "/OC /Hidden BDC",
    ]);
    const entries = random.pick([
      ...[
        "",
        "/BBox[0 0 0 0]",
        "/BBox[0 0 240 200]",
        "/BBox null",
        "/Matrix[0 0 0 0 0 0]",
        "/Matrix[9 0 0 9 0 0]",
      ],
      ...["/Group<</S/Transparency/K true/I true>>", "/Subtype/Image/Width 1/Height 1/ImageMask true"],
      `/Resources<</XObject<</Later ${draft.roles.leftovers.blot}>>>>`,
    ]);
    const form = draft.add(formXObject(content, entries));
    merge(
      widgetOf(draft),
      random.pick([
        `/AP<</N ${form}>>`,
        `/AP<</N ${form}>>`,
        `/AP<</N<</On ${form}>>>>/AS/On`,
        `/AP<</D ${form}>>`,
      ]),
    );
  },
  "the timestamp borrows an appearance": (draft) =>
    merge(widgetOf(draft), `/AP<</N ${draft.roles.leftovers.blot}>>`),
  "the timestamp is another kind of annotation": (draft, random) => {
    const kind = random.pick([
      "/Subtype/Line/L[0 180 240 180]/BS<</W 20>>",
      "/Subtype/Ink/InkList[[0 180 240 180]]/BS<</W 20>>",
      "/Subtype/Polygon/Vertices[0 0 240 0 240 200]/IC[1 0 0]",
      "/Subtype/Highlight/QuadPoints[0 200 240 200 0 0 240 0]",
      ...["/Subtype/Text", "/Subtype/FileAttachment", "/Subtype/Link/Border[0 0 90]", "/Subtype null"],
    ]);
    merge(widgetOf(draft), `${kind}/C[1 0 0]`);
  },
  "the timestamp has an entry for other annotations": (draft, random) =>
    merge(
      widgetOf(draft),
      random.pick([
        `/QuadPoints[0 200 240 200 0 0 240 0]${blotAppearance(draft)}`,
        `/Popup ${addStamp(draft)}`,
        `/OC ${draft.roles.hiddenLayer ?? "null"}`,
        ...[
          "/RD[-99 -99 -99 -99]",
          "/DA(/Helv 90 Tf 0 g)",
          "/Contents(999)",
          "/Ff 1",
          "/Lock<</Action/All>>",
        ],
      ]),
    ),
  "the timestamp has kids": (draft, random) => {
    const { widget } = draft.made;
    const box = random.pick(["[0 0 0 0]", "[20 178 21 179]", OVER_THE_AMOUNT]);
    const kid = draft.add(
      `<</Type/Annot/Subtype/Widget/F 4/Parent ${widget}/Rect${box}${blotAppearance(draft)}>>`,
    );
    annotationsOf(draft).push(kid);
    merge(
      widgetOf(draft),
      random.pick([`/Kids[${kid}]`, `/Kids[${kid}]`, `/Kids[${random.pick(draft.roles.annotations)}]`, ""]),
    );
  },
  "the timestamp has a parent": (draft, random) => {
    const parent = random.pick([
      ...draft.roles.fields,
      draft.add(`<</Rect${OVER_THE_AMOUNT}${blotAppearance(draft)}>>`),
    ]);
    merge(widgetOf(draft), `/Parent ${parent}`).delete(random.pick(["Rect", "T", "FT", "AP"]));
  },
  "the timestamp has another field's name": (draft, random) => {
    const name = random.pick([
      "(amount)",
      "(date)",
      "(agreed)",
      "(term)",
      "(Signer)",
      "(approval)",
      "(date.x)",
      "()",
      "<feff0064006100740065>",
      "<6461746500>",
      "(date.)",
    ]);
    merge(widgetOf(draft), `/T${name}`);
  },
  "the timestamp comes first in a list": (draft, random) => {
    const list = random.chance(0.5) ? draft.fields() : annotationsOf(draft);
    if (list.length > 0) list.unshift(list.pop());
  },
  "the timestamp is listed again": (draft, random) =>
    random
      .pick([() => draft.fields(), () => draft.array(random.pick(draft.roles.pages), "Annots")])()
      .push(draft.made.widget),
  "the timestamp's list moves to a new object": (draft) => {
    const list = clone(annotationsOf(draft));
    draft.dictionary(draft.made.page).set("Annots", draft.add(list));
  },
  "the timestamp fills a field that shows": (draft, random) => {
    const { emptyField, fields, signature } = draft.roles;
    merge(
      draft.edit(emptyField ?? fields[0] ?? signature),
      `/V ${draft.made.value}${random.pick(looks(draft))}`,
    );
    for (const list of [draft.fields(), annotationsOf(draft)])
      if (list.at(-1) === draft.made.widget) list.pop();
    draft.objects.delete(Number.parseInt(draft.made.widget, 10));
  },
  "the timestamp's value is an annotation too": (draft, random) => {
    merge(draft.edit(draft.made.value), `/Subtype/Stamp/Rect${OVER_THE_AMOUNT}${blotAppearance(draft)}`);
    if (random.chance(0.7)) annotationsOf(draft).push(draft.made.value);
  },
};
