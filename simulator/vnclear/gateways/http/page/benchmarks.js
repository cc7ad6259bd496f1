// The benchmarks: each series' latest value, and one series' history.
import { asEither, session } from "./session.js";
import { button, changed, grouped, longDay, shortDay, showDialog, table, tag } from "./parts.js";

const MOST_ROWS = 500, COLUMNS = ["date", "time", "value", "flag"];
let latest = [];

const headings = () => [`>${say("Value")}`, say("For"), say("Published"), say("Flag")];
const cells = ({ value, date, time, flag }) => [grouped(value ?? "–"), longDay(date), `${time.slice(11)} ${shortDay(time)}`, flag];

async function historyOf(series) {
  const found = [];
  let token = "";
  do {
    const page = await asEither(`benchmarks/history?${new URLSearchParams({ series, daily: true, page_token: token })}`);
    found.push(...page.publications);
    token = page.next_page_token;
  } while (token);
  return found;
}

function historyTable(history) {
  // By day, the value that stands. A notice has no value, and replaces nothing.
  const standing = new Map(history.map((each) => [each.date, each]));
  const latestFirst = [...history].sort((a, b) => b.date.localeCompare(a.date) || b.sequence - a.sequence);
  return table(headings(), latestFirst.slice(0, MOST_ROWS).map((each) => {
    const row = cells(each), isReplaced = each.value !== null && standing.get(each.date) !== each;
    return isReplaced ? [make("s", "", row[0]), row[1], row[2], [row[3], " ", tag("warn", say("replaced"))]] : row;
  }));
}

async function openHistory(series) {
  try {
    const history = await historyOf(series);
    const csv = [COLUMNS, ...history.map((each) => COLUMNS.map((name) => each[name] ?? ""))].map((row) => `${row.join(",")}\n`).join("");
    showDialog(series, [
      make("p", "lead series-history", say("The values are simulated, not official. Five-second values are left out.")),
      historyTable(history),
      make("p", "lead", history.length > MOST_ROWS ? say("The first {0} rows; the download has all.", MOST_ROWS) : ""),
    ], `${series.replace(/^\.|[^\w.-]/g, "")}.csv`, csv);
  } catch (error) {
    showDialog(series, [make("p", "outcome alarm", error.message)]);
  }
}

function drawLatest() {
  const text = byId("series-filter").value.trim().toUpperCase(), holder = byId("latest-values");
  const shown = latest.filter(({ series }) => series.toUpperCase().includes(text));
  if (!changed("benchmarks", shown, !latest.length)) return;
  const rows = shown.map((each) => [button("link", each.series, () => openHistory(each.series)), ...cells(each)]);
  const none = latest.length ? say("No series has that in its code.") : say("Nothing has been published yet.");
  const scrolled = holder.firstChild?.scrollTop ?? 0;
  holder.replaceChildren(rows.length ? table([say("Series"), ...headings()], rows) : make("p", "lead", none));
  markWideTables();
  holder.firstChild.scrollTop = scrolled;
}

export async function refreshBenchmarks() {
  byId("benchmarks").hidden = !session.status.publishers.length;
  if (byId("benchmarks").hidden) return;
  latest = (await asEither("benchmarks/latest")).publications;
  drawLatest();
}

byId("series-filter").oninput = drawLatest;
