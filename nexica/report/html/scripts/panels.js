// The cards of the evidence: one source, a cascade, a link and a station's week.

const N_LINKS_LISTED = 30;

function showHeading(heading, station) {
  const rank = sources.rankOf(station)
    ? [element("span", { className: "rank" }, amount(sources.rankOf(station)))]
    : [];
  heading.replaceChildren(
    ...rank,
    data.names[station],
    " ",
    element("small", {}, data.locations[station]),
  );
}

/** An entry of a list of bars. `target` says what a click on it chooses. */
function barItem({ name, note = "", remarks = [], value, largest, target }) {
  const bar = element("span", { className: "bar" });
  bar.style.setProperty("--fill", value / largest || 0);
  const button = element(
    "button",
    { type: "button" },
    element("span", { className: "name" }, name, " ", element("small", {}, note)),
    element("span", { className: "value" }, amount(value)),
    ...remarks.filter(Boolean).map((remark) => element("small", { className: "remark" }, remark)),
    bar,
  );
  Object.assign(button.dataset, target);
  return element("li", {}, button);
}

function showSource(station) {
  const profile = data.profiles[station];
  const rank = sources.rankOf(station);
  showHeading(byId("source-title"), station);
  byId("source-parts").hidden = !profile;
  if (!profile) {
    byId("source-facts").textContent = rank
      ? `Starts ${amount(sources.amountOf(station))} ${data.delayUnit} of delay elsewhere. ` +
        `To keep this file small, only higher ranks have details.`
      : "This station is not a source: no delay elsewhere was traced to it.";
    return;
  }
  byId("source-facts").textContent = profile.facts;
  const slowed = profile.slowed.slice(0, profile.slowedDelays.length).map((other, index) =>
    barItem({
      name: data.names[other],
      note: data.locations[other],
      value: profile.slowedDelays[index],
      largest: profile.slowedDelays[0],
      target: { choose: "week", id: other },
    }),
  );
  byId("slowed").replaceChildren(...slowed);
  const nMore = profile.nSlowed - slowed.length;
  byId("slowed-note").textContent = nMore ? `and ${counted(nMore, "more station")}` : "";
  const largest = profile.cascades[0]?.delay;
  byId("cascades").replaceChildren(
    ...profile.cascades.map(({ id, when, facts, incident, delay }) =>
      barItem({
        name: when,
        remarks: [facts, incident],
        value: delay,
        largest,
        target: { choose: "cascade", id },
      }),
    ),
  );
  drawTiming(byId("timing"), profile);
}

/** Fill an evidence card's menu. `groups` maps a heading to its options, each [value, text]. */
function offer(name, groups, value) {
  const menu = byId(`${name}-choice`);
  const filled = Object.entries(groups).filter(([, options]) => options.length);
  menu.replaceChildren(
    ...filled.map(
      ([label, options]) =>
        element("optgroup", { label }, ...options.map(([key, text]) => new Option(text, key))),
    ),
  );
  menu.value = value;
  menu.hidden = !filled.length;
}

/** Say what an evidence card is about, and return whether it has a figure. */
function introduce(name, subject, hasFigure) {
  byId(`${name}-subject`).textContent = subject;
  byId(`${name}-body`).hidden = !hasFigure;
  return Boolean(hasFigure);
}

function showCascade(station, id) {
  const cascades = data.profiles[station]?.cascades ?? [];
  const cascade = cascades.find((one) => one.id === id);
  const diagram = data.diagrams[id];
  offer(
    "cascade",
    {
      "Its worst cascades": cascades.map(
        (one) => [one.id, `${one.when} (${amount(one.delay)} ${data.delayUnit})`],
      ),
    },
    id,
  );
  for (const button of document.querySelectorAll("#cascades button")) {
    button.setAttribute("aria-current", Number(button.dataset.id) === id);
  }
  if (!cascade) {
    const none = sources.stations.length
      ? `No cascade began at ${titleOf(station)}.`
      : "No slowdown was found to spread.";
    introduce(
      "cascade",
      sources.rankOf(station) ? `A cascade from ${titleOf(station)}. ${leftOut("cascade")}` : none,
      false,
    );
    return;
  }
  const subject = [
    `From ${titleOf(station)} on ${cascade.when}: ${cascade.facts},`,
    `${amount(cascade.delay)} ${data.delayUnit} of delay.`,
    cascade.incident,
    diagram ? "" : leftOut(`cascade(found, ${id})`),
  ];
  if (!introduce("cascade", subject.filter(Boolean).join(" "), diagram)) return;
  const hasOtherRoads = diagram.nAlong && diagram.nAlong < diagram.stations.length;
  const notes = [
    "Each row is a station, and darker is slower; grey has no reading.",
    "Lines join each onset to the one that it is traced to.",
    diagram.nAlong
      ? "Traffic drives up the diagram, so a queue grows down and to the right."
      : "Stations are in the order that the cascade reached them.",
    hasOtherRoads ? "Rows under the white line are on other carriageways." : "",
    diagram.nHidden ? `Not shown: ${counted(diagram.nHidden, "more station")}.` : "",
  ];
  byId("cascade-note").textContent = notes.filter(Boolean).join(" ");
  drawCascade(byId("cascade"), diagram);
}

/**
 * The ids of the links that pass `test`: the direct ones, then the others, each strongest first.
 */
function linksWhere(test) {
  const ids = Object.keys(data.links).filter((id) => test(data.links[id]));
  return ids.map(Number).sort((a, b) => data.links[b].direct - data.links[a].direct || a - b);
}

function showLink(station, id) {
  const link = data.links[id];
  const option = (key) => {
    const { cause, effect, direct } = data.links[key];
    return [key, `${data.names[cause]} → ${data.names[effect]}${direct ? "" : " (indirect)"}`];
  };
  const listed = (test) => linksWhere(test).slice(0, N_LINKS_LISTED).map(option);
  const groups = {
    "From the chosen station": listed(({ cause }) => cause === station),
    "To the chosen station": listed(({ effect }) => effect === station),
    "Strongest elsewhere": listed(({ cause, effect }) => cause !== station && effect !== station),
  };
  if (link && !Object.values(groups).flat().some(([key]) => key === id)) {
    groups.Picked = [option(id)];
  }
  offer("link", groups, id);
  if (!link) {
    const none = byId("link-choice").hidden
      ? "No link was found."
      : `This report holds no link from or to ${titleOf(station)}.`;
    introduce(
      "link",
      id === undefined ? none : `The evidence for this link. ${leftOut("link")}`,
      false,
    );
    return;
  }
  const how = link.direct
    ? "This link is direct."
    : "This link is not direct: other links may explain it.";
  introduce("link", `${titleOf(link.cause)} slows ${titleOf(link.effect)}. ${how}`, true);
  const facts = data.linkHeadings.map((heading, index) => [heading, link.facts[index]])
    .filter(([, fact]) => fact);
  byId("link-facts").replaceChildren(
    ...facts.map(
      ([heading, fact]) => element("div", {}, element("dt", {}, heading), element("dd", {}, fact)),
    ),
  );
  drawLink(byId("link"), link);
}

function showWeek(station) {
  const week = data.weeks[station];
  offer("week", { Stations: Object.keys(data.weeks).map((key) => [key, titleOf(key)]) }, station);
  const subject = week
    ? `${titleOf(station)} in the week of ${week.day}, with ${counted(week.onsets.length, "onset")}.`
    : `A week at ${titleOf(station)}. ${leftOut("week")}`;
  if (introduce("week", subject, week)) drawWeek(byId("week"), week);
}
