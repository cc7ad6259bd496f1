// The clock, what comes next, and the operator's hold on it.
import { mayMoveClock, moveClock, session } from "./session.js";
import { told } from "./language.js";
import { busy, button, changed, failure, longDay, minute, parse, shortDay } from "./parts.js";

const SESSIONS = [["opening_auction", "lunch_break"], ["afternoon_session", "market_closes"]];
const controls = byId("clock-controls");

function span(from, to) {
  const minutes = Math.ceil((parse(to) - parse(from)) / 60_000), hours = Math.floor(minutes / 60);
  if (hours >= 48) return say("{0} days", Math.floor(hours / 24));
  return [hours && say("{0} h", hours), minutes % 60 && say("{0} min", minutes % 60)].filter(Boolean).join(" ");
}

/** A moment's words are those of its entries, joined. */
function wordsOf(moment) {
  const words = moment.words.replace(/^[A-Z]/, (first) => first.toLowerCase()).split("; ").map(told).join("; ");
  return words[0].toUpperCase() + words.slice(1);
}

function coming(moment, now) {
  if (!moment) return [say("None before the scenario ends.")];
  const day = moment.time.slice(0, 10) === now.slice(0, 10) ? "" : `${shortDay(moment.time)} `;
  const left = make("span", "muted", moment.time === now ? say("now, and still in time") : say("in {0}", span(now, moment.time)));
  return [make("b", "", day + minute(moment.time)), ` ${wordsOf(moment)} `, left];
}

function drawDay({ today, now }) {
  if (!today.length) return byId("day").replaceChildren(make("p", "", say("The market is closed today.")));
  const hour = (time) => (parse(time) - parse(time.slice(0, 10))) / 3_600_000;
  const first = Math.floor(hour(today[0].time)), last = Math.ceil(hour(today.at(-1).time));
  const place = (hours) => 100 * Math.min(1, Math.max(0, (hours - first) / (last - first)));
  const placed = (element, from, to) => {
    element.style.left = `${place(from)}%`;
    if (to !== undefined) element.style.width = `${place(to) - place(from)}%`;
    return element;
  };
  const at = (entry) => hour(today.find((moment) => moment.entries.includes(entry)).time);
  byId("day").replaceChildren(
    ...SESSIONS.map(([from, to]) => placed(make("div", "trading"), at(from), at(to))),
    placed(make("div", "passed"), first, hour(now)),
    ...today.map((moment) => {
      // The clock cannot go back, so a click only offers the time.
      const dot = button(moment.is_deadline ? "deadline" : "", "", () => {
        byId("to").value = minute(moment.time);
        byId("to").focus();
      });
      dot.title = dot.ariaLabel = `${minute(moment.time)} ${wordsOf(moment)}`;
      Object.assign(dot, { disabled: controls.hidden || moment.time <= now, tabIndex: -1 });
      return placed(dot, hour(moment.time));
    }),
    ...Array.from({ length: last - first + 1 }, (_, n) =>
      placed(make("span", "", `${String(first + n).padStart(2, "0")}:00`), first + n)),
  );
}

export function drawClock() {
  const { clock, certifying } = session.status;
  // A certification moves the clock itself.
  controls.hidden = !mayMoveClock() || certifying;
  if (!changed("clock", clock, controls.hidden)) return;
  byId("time").textContent = clock.now.slice(11);
  byId("date").textContent = longDay(clock.now);
  byId("speed-now").textContent = clock.speed ? say("running {0}×", whole(clock.speed)) : say("frozen");
  byId("speed-now").classList.toggle("running", clock.speed > 0);
  byId("speed").value = clock.speed;
  byId("next").replaceChildren(...coming(clock.next, clock.now));
  byId("next").hidden = byId("next-label").hidden = clock.next?.time === clock.next_deadline?.time;
  byId("deadline").replaceChildren(...coming(clock.next_deadline, clock.now));
  byId("to-next").hidden = !clock.next;
  byId("to-tomorrow").hidden = !clock.next_business_day;
  drawDay(clock);
}

function steer(path, body) {
  return busy(controls.elements, async () => {
    byId("clock-problem").hidden = true;
    let isInDoubt = false;
    try {
      await moveClock(path, body);
      byId("to").value = "";
    } catch (error) {
      ({ isInDoubt } = error);
      Object.assign(byId("clock-problem"), { hidden: false, textContent: failure(error, say("The clock:")).join(" ") });
    }
    await session.refresh();
    // The clock got there, so trying again would take it a step further.
    if (isInDoubt && body.to && session.status.clock.now.startsWith(body.to)) byId("clock-problem").hidden = true;
  });
}

// With its date, so that a repeat on another day cannot move the clock again.
const dated = (to) => (/^\d\d?:/.test(to) ? `${session.status.clock.now.slice(0, 10)} ${to}` : to);
export const advance = (to) => steer("clock/advance", { to: dated(to) });
export const toNextMorning = () => advance(`${session.status.clock.next_business_day} 08:00`);

byId("to-next").onclick = () => advance(session.status.clock.next.time);
byId("to-tomorrow").onclick = toNextMorning;
byId("speed").onchange = () => steer("clock/run", { speed: Number(byId("speed").value) });
controls.onsubmit = (event) => {
  event.preventDefault();
  advance(byId("to").value.trim());
};
