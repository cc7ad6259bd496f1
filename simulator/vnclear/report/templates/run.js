// The sequence diagram. Only the rows in view exist.
const [diagram, rows, detail, filters] = ["diagram", "rows", "detail", "filters"].map(byId);
const parties = new Map(data.parties.map((party) => [party.bic, party]));
const ROW = 34, NARROWEST_LANE = 100, MEMBERS = "members";
const REFERENCE = /\b(?!VND)([0-9A-Z]{6}[0-9]{9}|[A-Z]{3}[0-9]{9,10})\b/;

// What the filters let through; the same with a date before each day; and the lane of each BIC.
let shown = [], items = [], laneOf = new Map(), laneCount = 1, membersMerged = false, chosen;

const partyOf = (bic) => parties.get(bic) ?? { bic, name: bic, role: "" };
const troubleOf = (entry) =>
  entry.faults?.join(", ") ??
  (entry.malformed ? say("malformed") : entry.refused || entry.type === "NAK" ? say("refused") : "");

function matcher() {
  const member = data.parties.find((party) => party.member === byId("member").value);
  const mention = member && new RegExp(`${member.bic}|\\b${member.member}[A-Z][0-9A-Z]{6}\\b`);
  const [account, reference] = ["account", "reference"].map((id) => byId(id).value.trim().toUpperCase());
  return (entry) => {
    entry.upper ??= `${entry.reference ?? ""} ${entry.text}`.toUpperCase();
    return (
      (!member || entry.from === member.bic || entry.to === member.bic || mention.test(entry.text)) &&
      entry.upper.includes(account) &&
      entry.upper.includes(reference)
    );
  };
}

function applyFilters() {
  const matching = data.entries.filter(matcher());
  // Someone who follows a reference wants its ACK too.
  const withRoutine = byId("routine").checked || byId("reference").value.trim();
  shown = withRoutine ? matching : matching.filter((entry) => !entry.routine);
  items = shown.flatMap((entry, place) => {
    const day = entry.time.slice(0, 10);
    return shown[place - 1]?.time.startsWith(day) ? [entry] : [{ day }, entry];
  });
  const hidden = matching.length - shown.length;
  byId("count").value =
    say("{0} of {1}", whole(shown.length), whole(data.entries.length)) +
    (hidden ? say("; {0} routine hidden", whole(hidden)) : "");
  const isFiltered = ["member", "account", "reference"].some((id) => byId(id).value.trim());
  byId("gaps")?.toggleAttribute("hidden", !isFiltered);
  rows.style.height = `${items.length * ROW}px`;
  diagram.scrollTop = 0;
  drawLanes();
  choose(shown.includes(chosen) ? chosen : shown[0]);
}

function drawLanes() {
  const bics = new Set(shown.flatMap((entry) => [entry.from, entry.to]));
  const present = [...new Set([...parties.keys(), ...bics])].filter((bic) => bics.has(bic)).map(partyOf);
  const members = present.filter((party) => party.member);
  const order = ["Exchange", "Clearing house", "Settlement bank"];
  const rank = (party) => (order.indexOf(party.role) + 4) % 4;
  const others = present.filter((party) => !party.member).sort((a, b) => rank(a) - rank(b));
  membersMerged = members.length > 1 && present.length * NARROWEST_LANE > diagram.clientWidth;
  const merged = { bic: MEMBERS, name: "Members", role: `${members.length} in one lane` };
  const lanes = [...(membersMerged ? [merged] : members), ...others];
  laneOf = new Map(lanes.map((lane, place) => [lane.bic, place]));
  laneCount = lanes.length || 1;
  rows.style.setProperty("--lanes", laneCount);
  byId("lanes").replaceChildren(...lanes.map((lane) => {
    const head = make("div", "lane", make("b", "", lane.name), make("small", "", lane.member ?? say(lane.role)));
    head.title = lane.name;
    return head;
  }));
}

function drawArrow(entry, previous) {
  const [from, to] = [entry.from, entry.to].map((bic) => (100 * ((laneOf.get(bic) ?? 0) + 0.5)) / laneCount);
  const left = Math.min(from, to), right = Math.max(from, to), trouble = troubleOf(entry);
  const arrow = make("div", "arrow");
  arrow.classList.toggle("back", to < from);
  arrow.classList.toggle("lost", trouble.includes("dropped"));
  Object.assign(arrow.style, { left: `${left}%`, width: `${right - left}%` });

  const member = membersMerged && [entry.from, entry.to].map(partyOf).find((party) => party.member);
  const head = [entry.type ?? entry.title, trouble].filter(Boolean).join(" ");
  const gist = [member?.name, entry.gist].filter(Boolean).join(" · ");
  const title = entry.type ? ` ${entry.title} ` : " ";
  const label = make("div", "label", make("b", "", head), title, make("span", "", gist));
  // A label starts over its arrow and runs on towards the side with more room.
  const [side, gap] = left < 100 - right ? ["left", left] : ["right", 100 - right];
  Object.assign(label.style, { [side]: `${gap}%`, maxWidth: `${100 - gap}%` });

  const time = make("time", "", previous?.time === entry.time ? "" : entry.time.slice(11));
  const kind = trouble ? "troubled" : entry.routine ? "routine" : entry.type?.startsWith("FIX") ? "fix" : "";
  const row = make("div", `row ${kind} ${entry.type ? "" : "form"}`, time, make("div", "track", arrow, label));
  row.setAttribute("role", "option");
  row.setAttribute("aria-selected", entry === chosen);
  row.onclick = () => choose(entry);
  return row;
}

function drawRows() {
  const top = Math.floor(diagram.scrollTop / ROW), first = Math.max(0, top - 10);
  const inView = items.slice(first, top + Math.ceil(diagram.clientHeight / ROW) + 10);
  rows.replaceChildren(...inView.map((item, offset) => {
    const place = first + offset;
    const previous = place === top ? undefined : items[place - 1];
    const row = item.day ? make("div", "row date", data.days[item.day]) : drawArrow(item, previous);
    row.style.top = `${place * ROW}px`;
    return row;
  }));
  const topDay = items[top]?.day ?? items[top]?.time.slice(0, 10);
  byId("lanes").dataset.day = topDay ? data.days[topDay].replace(/^\S+ |.\d{4}$/g, "") : "";
  if (!items.length) rows.append(make("p", "empty", say("No message matches.")));
}

function withLinks(value) {
  return value.split(REFERENCE).map((part, place) => {
    if (place % 2 === 0) return part;
    const link = make("button", "link", part);
    link.dataset.reference = part;
    return link;
  });
}

function describe(heading, body) {
  const fields = body.fields.map((field) => {
    const [tag, value, meaning, reading] = field.slice(0, 4).map((place) => data.strings[place]);
    const written = make("td", "", make("code", "", ...withLinks(value)), make("small", "", reading));
    return make("tr", field[4] ? "wrong" : "", make("td", "", tag), make("td", "", meaning), written);
  });
  return [
    make("h4", "", heading),
    make("pre", "", body.text.replaceAll("\x01", "|")),
    body.malformed ? make("p", "problem", say("Malformed: {0}", body.malformed)) : "",
    make("table", "", make("tbody", "", ...fields)),
  ];
}

function choose(entry) {
  chosen = entry;
  drawRows();
  detail.replaceChildren();
  if (!entry) return;
  const when = `${data.days[entry.time.slice(0, 10)]} ${entry.time.slice(11)}`;
  detail.append(
    make("h3", "", `${entry.type ?? ""} ${entry.title}`),
    make("p", "", `${partyOf(entry.from).name} → ${partyOf(entry.to).name}`),
    make("small", "", `${when} · ${entry.type ? "message" : "form"} ${entry.seq}`),
    entry.faults ? make("p", "problem", `Injected fault: ${entry.faults.join(", then ")}.`) : "",
    entry.refused ? make("p", "problem", say("Refused: {0}", entry.refused)) : "",
    ...(entry.delivered ? describe("As delivered", entry.delivered) : []),
    ...describe("As sent", entry),
  );
  detail.scrollTop = 0;
  // The sandbox's console runs this script too, and adds to what is shown.
  detail.dispatchEvent(new Event("chosen"));
}

function reveal(entry, toTop) {
  const top = items.indexOf(entry) * ROW, room = diagram.clientHeight - byId("lanes").offsetHeight;
  if (toTop || top < diagram.scrollTop) diagram.scrollTop = top - ROW;
  else if (top + ROW > diagram.scrollTop + room) diagram.scrollTop = top + ROW - room;
  choose(entry);
}

function showOnly({ account = "", reference = "", routine = data.entries.every((entry) => entry.routine) }) {
  byId("member").value = "";
  byId("account").value = account;
  byId("reference").value = reference;
  byId("routine").checked = routine;
  applyFilters();
}

// Shows an event's own message: the first with all its marks that day, or else the last before.
function showEvent(time, marks) {
  const own = !marks ? [] : data.entries.filter(({ type, title, to, reference, text }) =>
    marks.split("|").every((mark) => `${type} ${title} to ${to} ${reference} ${text}`.includes(mark)));
  const entry =
    own.find((each) => each.time >= time && each.time.startsWith(time.slice(0, 10))) ??
    own.findLast((each) => each.time < time) ??
    data.entries.find((each) => each.time === time && !each.routine) ??
    data.entries.find((each) => each.time >= time) ??
    data.entries.at(-1);
  showOnly({ routine: Boolean(entry?.routine) });
  if (entry) reveal(entry, true);
}

document.addEventListener("click", (event) => {
  const { account, reference, time, marks, day } = event.target.closest("button")?.dataset ?? {};
  if (day) document.querySelector(".days").scrollLeft = byId(`day-${day}`).offsetLeft;
  if (time) showEvent(time, marks);
  if (account || reference) showOnly({ account, reference });
  if (time || account || reference) byId("messages").scrollIntoView();
});
diagram.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const next = step && shown[shown.indexOf(chosen) + step];
  if (step) event.preventDefault();
  if (next) reveal(next, false);
});
diagram.addEventListener("scroll", drawRows);
filters.addEventListener("input", applyFilters);
filters.addEventListener("submit", (event) => event.preventDefault());
filters.addEventListener("reset", (event) => {
  event.preventDefault();
  showOnly({});
});
addEventListener("resize", () => {
  drawLanes();
  drawRows();
});
showOnly({});
