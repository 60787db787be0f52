// Seeded JSON documents whose comments are all different, and edits to them.

import { range } from "../support/harness.ts";
import { seeded } from "../support/random.ts";

const KEYS = ["a", "b", "c", "paths", "", "1", "0", "//", "*/", 'q"', "é"];
const SCALARS = ["0", "-1.50", "1e3", "true", "null", '"//"', '"/* a */"', '"\\\\"', '",]"', '"€"'];
const REMARKS = ["", " note ", ' "a": 1,', " it's, [so] }", " // \\", " /* ü", "*"];

export class Generator {
  #random;
  #serial = 0;

  constructor(seed) {
    this.#random = seeded(seed);
  }

  below = (count) => Math.floor(this.#random() * count);
  pick = (list) => list[this.below(list.length)];
  #keys = () => [...new Set(range(this.below(5)).map(() => this.pick(KEYS)))];

  #noise() {
    return range(this.pick([0, 0, 1, 2, 4])).map(() => {
      const remark = `${this.pick(REMARKS)}#${this.#serial++}`;
      const eol = this.pick(["\n", "\n", "\r\n", "\r"]);
      return this.pick([" ", "\t", eol, `${eol}  `, `//${remark}${eol}`, `/*${remark}*/`]) +
        this.pick(["", "", "", "", `/*${eol} #${this.#serial++} */`]);
    }).join("");
  }

  /** Has comments and white space wherever they can stand. */
  wild(depth = 0) {
    const padded = (text) => this.#noise() + text + this.#noise();
    if (depth > 0 && (depth > 2 || this.below(2))) return padded(this.pick(SCALARS));
    const [open, close] = this.pick(["[]", "{}"]);
    const members = this.#keys().map((key) =>
      (open === "{" ? `${padded(JSON.stringify(key))}:` : "") + this.wild(depth + 1)
    );
    const comma = members.length > 0 ? this.pick(["", ","]) : "";
    return padded(open + members.join() + comma + this.#noise() + close);
  }

  /**
   * Is laid out as people do it. Each entry has a name, such as `k1k7` for one in `k1`, which is in
   * its key or its value, and in its comments. A comment that stands alone has its container's.
   */
  tidy(name = "k", margin = "") {
    const maybe = (text) => this.below(3) === 0 ? text : "";
    const comment = (owner, block = this.below(2)) =>
      block ? `/* ${owner} #${this.#serial++} */` : `// ${owner} #${this.#serial++}`;
    const [open, close] = this.pick(["[]", "{}"]);
    const line = `\n${margin}  `;
    const count = this.below(5);
    const members = range(count).map((i) => {
      const own = `${name}k${i}`;
      const value = margin.length < 4 && !this.below(3)
        ? this.tidy(own, `${margin}  `)
        : `"${own}"`;
      return maybe(`${line}${comment(name)}\n`) + maybe(line + comment(own)) + line +
        (open === "{" ? `"${own}": ${maybe(comment(own, true))}` : "") + value +
        (i < count - 1 ? "," : maybe(",")) + maybe(` ${comment(own)}`);
    });
    const body = maybe(` ${comment(name)}`) + members.join("") + maybe(line + comment(name));
    return `${open}${body}\n${margin}${close}`;
  }

  #fresh = () => this.pick([`new ${this.#serial++}`, { x: [this.#serial++] }, [[], {}]]);

  /** Changes `value` in place at every depth, in the given ways: "add", "move" and "remove". */
  edit(value, ways) {
    if (typeof value !== "object" || value === null) return;
    for (const each of Object.values(value)) this.edit(each, ways);
    const entries = Object.entries(value);
    for (let i = this.below(4); i > 0; i--) {
      const way = this.pick(ways);
      const taken = way === "add"
        ? [[`new ${this.#serial++}`, this.#fresh()]]
        : entries.splice(this.below(entries.length), 1);
      if (way !== "remove") entries.splice(this.below(entries.length + 1), 0, ...taken);
    }
    if (Array.isArray(value)) value.splice(0, Infinity, ...entries.map(([, each]) => each));
    else {
      for (const key of Object.keys(value)) delete value[key];
      Object.assign(value, Object.fromEntries(entries));
    }
  }
}
