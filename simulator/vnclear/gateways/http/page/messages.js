// Feeds the member's journal to the report's sequence diagram, run.js, which declares
// `data`, `parties`, `diagram`, `detail`, `shown`, `chosen` and the functions used here.
import { asMember, isMember, session } from "./session.js";
import { button, longDay, whenChanged } from "./parts.js";
import { named } from "./language.js";
import { openReport } from "./reports.js";

const MOST = 2000;
let limit = 200;

function asDiagramEntry(entry, strings) {
  const isForm = entry.type === entry.type.toLowerCase();
  return {
    source: entry,
    key: `${entry.direction} ${entry.number}`,
    time: entry.time,
    from: entry.sender,
    to: entry.receiver,
    type: isForm ? undefined : entry.type,
    title: entry.title,
    gist: entry.gist,
    reference: entry.reference,
    text: entry.text,
    // What the filters search. An advice does not hold the reference of the deposit that it answers.
    upper: `${entry.reference} ${entry.answers} ${entry.text}`.toUpperCase(),
    routine: entry.routine,
    refused: entry.refusal,
    // A refusal already gives the fault, in the receiver's words.
    malformed: entry.refusal ? "" : entry.fault,
    fields: entry.fields.map(({ tag, value, meaning, reading, wrong }) => [
      ...[tag, value, meaning, reading].map((text) => strings.push(text) - 1),
      wrong,
    ]),
  };
}

function draw(journal) {
  // Someone who has gone back to an earlier message stays there, and anyone else follows the news.
  const before = chosen, top = diagram.scrollTop;
  const follows = !before || before === shown.at(-1) || before.source.refusal;
  const atEnd = top + diagram.clientHeight >= diagram.scrollHeight - 2 * ROW;
  // First, since the rows are not laid out, and so cannot be scrolled, while this note shows.
  byId("no-messages").hidden = journal.entries.length > 0;
  data.strings = [];
  data.entries = journal.entries.map((entry) => asDiagramEntry(entry, data.strings));
  data.days = Object.fromEntries(journal.entries.map(({ time }) => [time.slice(0, 10), longDay(time)]));
  parties.clear();
  for (const party of journal.parties) parties.set(party.bic, { ...party, name: named(party.name) });
  applyFilters();
  const same = shown.find((entry) => entry.key === before?.key);
  diagram.scrollTop = atEnd || !same ? diagram.scrollHeight : top;
  choose(same && !(follows && atEnd) ? same : shown.at(-1));

  const canShowMore = limit < MOST;
  Object.assign(byId("earlier"), {
    hidden: !journal.earlier,
    disabled: !canShowMore,
    textContent: canShowMore ? say("Load {0} earlier", whole(journal.earlier)) : say("Not shown: {0} earlier", whole(journal.earlier)),
  });
  byId("no-messages").textContent = isMember()
    ? say("Nothing yet. What you send, through any gateway, appears here with its answers.")
    : say("A member's messages are shown only with its own token.");
}

export function refreshMessages() {
  const { scenario, member, last_sequence, submitted } = session.status;
  const state = [scenario, session.viewing, member, last_sequence, submitted, limit];
  return whenChanged("messages", state, async () => {
    session.journal = isMember() ? await asMember(`journal?limit=${limit}`) : { entries: [], earlier: 0, parties: [] };
    draw(session.journal);
  });
}

/** Brings into view what the user has just sent, whatever the filters were. */
export function showLatest(refused) {
  showOnly({ routine: byId("routine").checked });
  const entry = refused ? shown.findLast((each) => each.source.direction === "sent") : shown.at(-1);
  diagram.scrollTop = diagram.scrollHeight;
  if (entry) reveal(entry, false);
}

detail.addEventListener("chosen", () => {
  const { direction, number, time, type, text, line } = chosen.source, isSent = direction === "sent";
  const counted = isSent ? say("your message {0}", number) : say("mail {0}", number);
  detail.querySelector("small").textContent = `${longDay(time)} ${time.slice(11)} · ${counted}`;
  detail.querySelector("h4").textContent = (isSent ? say("As sent") : say("As received")) + (line ? say(": line {0} is at fault", line) : "");
  const written = detail.querySelector("pre"), lines = written.textContent.split(/\r\n|\n|\r/);
  written.replaceChildren(...lines.map((each, n) => make("span", n + 1 === line ? "at-fault" : "", each || " ")));
  written.classList.toggle("prose", type === "TASK" || type === "RESTORED");
  const faulty = written.querySelector(".at-fault");
  if (faulty) written.scrollTop = faulty.offsetTop - written.offsetTop - written.clientHeight / 2;
  if (type === "FILE") written.after(button("quiet", say("Open the file"), () => openReport(text, number)));
});

byId("routine").checked = false;
byId("earlier").onclick = () => {
  limit = Math.min(MOST, limit * 4);
  session.refresh();
};
