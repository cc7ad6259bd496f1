// The report files: their list, and each as a table.
import { asMember, isMember, session } from "./session.js";
import { told } from "./language.js";
import { button, grouped, longDay, showDialog, table, whenChanged, withCode } from "./parts.js";

const MOST_ROWS = 500, MOST_DAYS = 30, NAME = /^(\d{4})(\d\d)(\d\d)_(.+)_\w+\.csv$/;

function readCsv(text) {
  const lines = [[]];
  for (const [, quoted, plain, end] of text.trimEnd().matchAll(/(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r?\n|$)/g)) {
    lines.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (!end || lines.length > MOST_ROWS + 1) break;
    if (end !== ",") lines.push([]);
  }
  return lines;
}

function asTable(text, layout) {
  const [names, ...body] = readCsv(text), columns = layout?.columns ?? [];
  const isNumber = names.map((name, n) => name !== "id" &&
    /^(whole|decimal)/.test(columns.find((column) => column.name === name)?.kind ?? (/^\d+$/.test(body[0]?.[n]) ? "whole" : "")));
  const headings = names.map((name, n) => (isNumber[n] ? ">" : "") + told(name));
  const rows = body.slice(0, MOST_ROWS).map((cells) => cells.map((cell, n) => (isNumber[n] ? grouped(cell) : cell)));
  const note = body.length > MOST_ROWS ? say("The first {0} rows; the download has all.", MOST_ROWS) : body.length ? "" : say("No rows.");
  const meanings = [...new Set(columns.map(({ meaning }) => meaning))].flatMap((meaning) => {
    const alike = columns.filter((column) => column.meaning === meaning).map(({ name }) => name);
    const heading = alike.map((name) => (told(name) === name ? name : `${told(name)} (${name})`)).join(", ");
    return [make("dt", "", heading), make("dd", "", ...withCode(meaning))];
  });
  return [
    make("p", "lead", ...withCode(layout?.about ?? "")),
    table(headings, rows),
    make("p", "lead", note),
    layout ? make("h3", "", say("What the columns hold")) : "",
    make("dl", "meanings", ...meanings),
  ];
}

export async function openReport(name, sequence) {
  try {
    const text = await asMember(`reports/${encodeURIComponent(name)}?sequence=${sequence}`);
    const { layouts } = await asMember("report-layouts"), layout = layouts[name.match(NAME)?.[4].toUpperCase()];
    showDialog(name, name.endsWith(".csv") ? asTable(text, layout) : [make("pre", "", text)], name, text);
  } catch (error) {
    showDialog(name, [make("p", "outcome alarm", error.message)]);
  }
}

async function listReports() {
  // By day and name. Of a report that came twice, the later stands.
  const days = new Map();
  for (const { file, sequence } of (await asMember("reports")).reports) {
    const [, year, month, day, kind] = file.name.match(NAME) ?? [];
    const date = `${year}-${month}-${day}`;
    if (kind) days.set(date, (days.get(date) ?? new Map()).set(kind, [file.name, sequence]));
  }
  const latest = [...days.keys()].sort().reverse();
  byId("reports").replaceChildren(
    ...latest.slice(0, MOST_DAYS).flatMap((date) => [
      make("small", "", longDay(date)),
      make("p", "", ...[...days.get(date)].map(([kind, file]) => button("link", told(kind), () => openReport(...file)))),
    ]),
    latest.length > MOST_DAYS ? make("p", "lead", ...withCode(say("`vnclear member report` has the earlier ones."))) : "",
    latest.length ? "" : make("p", "lead", say("None yet. They come when the day opens and closes.")),
  );
}

export async function refreshReports() {
  byId("report-card").hidden = !isMember();
  const last = session.journal.entries.findLast((entry) => entry.type === "FILE" || entry.type === "RESTORED");
  if (isMember()) await whenChanged("reports", [session.status.scenario, session.viewing, last?.number], listReports);
}
