// Tables that sort, filter and unfold. The page holds every row, so they also read without script.

const FIRST_ROWS = 10;
const MORE_ROWS = 100;
const collator = new Intl.Collator("en", { numeric: true });

// "I-5", "i5", "Route 5", "5 N" and "I-5 northbound", with any further words.
const ROAD = new RegExp(
  "^(?:interstate|highway|freeway|route|hwy|rte|([a-z]{1,2}))?[ -]*0*(\\d+)[ -]*" +
    "(?:([nsew])(?:b|(?:orth|outh|ast|est)(?:bound)?)?)?(?: +(.*))?$",
);

/** Lower case, with no accents, and with plain spaces and hyphens. */
const folded = (text) =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/\p{Pd}/gu, "-").replace(/\s+/g, " ")
    .trim().toLowerCase();

/** The rows on the road that a query names, or else those that have all its words. */
function search(rows, query) {
  const textOf = (row) =>
    folded([...row.querySelectorAll(".station, .text")].map((cell) => cell.textContent).join(" "));
  const has = (row, words) => words.split(" ").every((word) => textOf(row).includes(word));
  const [, prefix, number, direction, rest = ""] = ROAD.exec(query) ?? [];
  const agree = (ours, theirs) => !ours || !theirs || ours === theirs;
  const isOnRoad = (row) => {
    const [, itsPrefix, itsNumber, itsDirection] = ROAD.exec(folded(row.dataset.road)) ?? [];
    return number === itsNumber && agree(prefix, itsPrefix) && agree(direction, itsDirection);
  };
  if (!number || !rows.some(isOnRoad)) return rows.filter((row) => has(row, query));
  // A station can be called "A01" where a road is called 1.
  const isNamed = (row) => ` ${textOf(row)} `.includes(` ${query} `);
  return rows.filter((row) => (isOnRoad(row) && has(row, rest)) || isNamed(row));
}

class SortableTable {
  constructor(card) {
    this.body = card.querySelector("tbody");
    this.headings = [...card.querySelectorAll("th")];
    this.original = [...this.body.rows];
    this.rows = this.original;
    this.search = card.querySelector("input");
    this.count = card.querySelector(".count");
    this.more = card.querySelector(".more");
    this.limit = FIRST_ROWS;

    this.headings.forEach(
      (heading, column) => heading.addEventListener("click", () => this.sort(column)),
    );
    this.search.addEventListener("input", () => this.show());
    this.more.addEventListener("click", () => {
      this.limit = this.hasMore ? this.limit + MORE_ROWS : FIRST_ROWS;
      this.show();
      if (this.limit === FIRST_ROWS) card.scrollIntoView({ block: "nearest" });
    });
    this.show();
  }

  sort(column) {
    const heading = this.headings[column];
    const before = heading.getAttribute("aria-sort");
    const ascending = before ? before === "descending" : !heading.matches(".number, .bar");
    this.headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");

    const sign = ascending ? 1 : -1;
    const isNumeric = this.original.some((row) => "key" in row.cells[column].dataset);
    const keyOf = (cell) => (isNumeric ? Number(cell.dataset.key) : cell.firstChild.textContent);
    // A missing number goes last either way.
    const compare = isNumeric
      ? (a, b) => Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0
      : (a, b) => sign * collator.compare(a, b);
    this.rows = this.original
      .map((row) => ({ row, key: keyOf(row.cells[column]) }))
      .sort((a, b) => compare(a.key, b.key))
      .map(({ row }) => row);
    this.show();
  }

  /** Mark a station's row, which then stays in view even if it lies past the fold. */
  mark(station) {
    const first = this.rows.find((row) => Number(row.dataset.id) === station);
    for (const row of this.original) row.setAttribute("aria-current", row === first);
    this.show();
  }

  show() {
    const query = folded(this.search.value);
    const matches = query ? search(this.rows, query) : this.rows;
    const shown = matches.filter(
      (row, index) => index < this.limit || row.getAttribute("aria-current") === "true",
    );
    // Rows that stay are left in place, so that a button among them keeps the keyboard's focus.
    const kept = new Set(shown);
    [...this.body.rows].filter((row) => !kept.has(row)).forEach((row) => row.remove());
    shown.forEach(
      (row, index) =>
        this.body.rows[index] === row || this.body.insertBefore(row, this.body.rows[index] ?? null),
    );

    this.hasMore = matches.length > this.limit;
    this.count.textContent = `Showing ${amount(shown.length)} of ${amount(this.rows.length)}.`;
    this.count.hidden = this.search.hidden = this.rows.length <= FIRST_ROWS;
    this.more.hidden = matches.length <= FIRST_ROWS;
    this.more.textContent = this.hasMore ? "Show more" : "Show fewer";
  }
}
