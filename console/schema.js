// What the console makes of a collection's fields, whatever they are.

const COLORS = 8; // --field-0 to --field-7 in page.css
const HEADING_NAMES = /^(title|name|subject|headline|heading|label)$/i;
const HEADING_ENDINGS = /(title|name|subject)$/i;

export class Schema {
  constructor({ name, fields, defaultWeights = {} }) {
    const ofType = (...types) => fields.filter((field) => types.includes(field.type));
    const unscored = ofType("tag", "number", "stored");
    this.name = name;
    this.fields = fields;
    this.text = fields.filter((field) => !unscored.includes(field));
    this.filterable = ofType("tag", "number");
    this.defaultWeights = new Map(Object.entries(defaultWeights));

    const prose = this.text.filter((field) => field.type !== "names");
    this.heading =
      fields.find((field) => HEADING_NAMES.test(field.name)) ??
      prose.find((field) => HEADING_ENDINGS.test(field.name)) ??
      prose[0] ??
      fields[0];
    // Stored fields can be large, so they are read only for a record that is opened.
    this.shown = fields.filter((field) => field.type !== "stored" || field === this.heading);
  }

  color(name) {
    return `var(--field-${this.text.findIndex((field) => field.name === name) % COLORS})`;
  }

  // Slider positions by field: the given ones or, with none, the collection's defaults.
  positions(weights) {
    const most = Math.max(...this.defaultWeights.values());
    const initial = (name) => (most > 0 ? Math.ceil(((this.defaultWeights.get(name) ?? 0) / most) * 80) : 50);
    return new Map(this.text.map(({ name }) => [name, weights.size ? (weights.get(name) ?? 0) : initial(name)]));
  }

  titleOf(record) {
    return valuesOf(record, this.heading.name).join(", ").trim() || record.id;
  }
}

// A field's value as a list of strings or numbers; empty if the record lacks it.
export function valuesOf({ fields = {} }, name) {
  if (!Object.hasOwn(fields, name)) return [];
  const { text, number, json, texts, numbers } = fields[name];
  const single = text ?? number ?? json;
  return single === undefined ? ((texts ?? numbers)?.values ?? []) : [single];
}
