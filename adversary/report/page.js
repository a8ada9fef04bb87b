// The page's state, words and controls. charts.js draws.
const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en-US");
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const data = JSON.parse(byId("data").textContent);
const count = data.slots.length, SIDES = [0, 1], MOST_SHOWN = 10000, MOST_NAMED = 12;
const peak = data.backlogs.flat().reduce((a, b) => Math.max(a, b), 1);
const sized = data.arrivals.some(([, , size]) => size > 1);
const view = { cursor: 0, first: 0, shown: 1, zoom: 1, job: null };

// A box is one job on some servers for some slots; without sizes, all the jobs of a need in one slot.
const boxes = data.boxes.map((rows) => rows.map(([start, length, low, kind, count, job, preempted]) => {
  const need = data.needs[kind], band = data.bands[kind];
  return { start, end: start + length, low, high: low + need * count, need, band, count, job, preempted };
}));
const boxesWithin = (side, from, to) => boxes[side].filter((box) => box.start < to && box.end > from);
const jobs = (sized ? data.arrivals : []).flatMap(([arrival, need, size, count]) => (
  Array.from({ length: count }, () => ({ arrival, need, size, ends: [0, 0] }))
));
for (const side of sized ? SIDES : []) {
  for (const box of boxes[side]) {
    box.moved = box.start > 0 && jobs[box.job].ends[side] === box.start;
    jobs[box.job].ends[side] = box.end;
  }
}

// The stretches in which a job is served without a break.
function runsOf(job, side) {
  const runs = [];
  for (const { start, end, band, moved } of boxes[side].filter((box) => box.job === job)) {
    if (moved) runs.at(-1).end = end;
    else runs.push({ start, end, band });
  }
  return runs;
}

function spell(batches) {
  const words = batches.map(([need, size, jobs]) => `${jobs} × need ${need}` + (size > 1 ? ` size ${size}` : ""));
  return words.join(", ") || "nothing";
}

function servedNow(side) {
  const byNeed = new Map();
  let idle = data.servers[side];
  for (const box of boxesWithin(side, view.cursor, view.cursor + 1)) {
    byNeed.set(box.need, (byNeed.get(box.need) || 0) + box.count);
    idle -= box.need * box.count;
  }
  const batches = [...byNeed].sort(([a], [b]) => a - b).map(([need, jobs]) => [need, 1, jobs]);
  return `serves ${spell(batches)}` + (idle ? ` (${number(idle)} idle)` : "");
}

function story(side) {
  const job = jobs[view.job], own = runsOf(view.job, side), flow = job.ends[side] - job.arrival;
  const slots = own.map((run) => [...new Set([run.start, run.end - 1])].map((place) => data.slots[place]).join("-"));
  const preempted = ["never preempted", "preempted once"][own.length - 1] || `preempted ${own.length - 1} times`;
  const named = slots.length > MOST_NAMED ? [...slots.slice(0, MOST_NAMED - 2), "…", slots.at(-1)] : slots;
  return `flow time ${number(flow)}, ${preempted}; served in ${job.size > 1 ? "slots" : "slot"} ${named.join(", ")}`;
}

function tellOfJob() {
  byId("story").hidden = byId("unfollow").disabled = view.job === null;
  byId("job").value = view.job === null ? "" : view.job + 1;
  if (view.job === null) return;
  const { arrival, need, size } = jobs[view.job];
  const name = `Job ${view.job + 1}` + (data.log ? ` (${data.log.place} ${data.log.numbers[view.job]} of the log)` : "");
  byId("about").textContent = `${name}: need ${need}, size ${size}, arrives in slot ${data.slots[arrival]}.`;
  for (const side of SIDES) {
    byId("story" + side).textContent = story(side);
    drawLife(side);
  }
}

function go(place) {
  view.cursor = clamp(place, 0, count - 1);
  const pixels = byId("backlog").clientWidth - LEFT, most = Math.min(count, MOST_SHOWN);
  const fitting = pixels / (sized && count * 12 > pixels ? 18 : 12); // a job's number needs more room
  view.shown = Math.min(most, Math.max(5, Math.floor(Math.min(count, fitting) * view.zoom)));
  if (view.cursor < view.first || view.cursor >= view.first + view.shown) view.first = view.cursor - (view.shown >> 1);
  view.first = clamp(view.first, 0, count - view.shown);
  byId("wider").disabled = view.shown === most;
  byId("closer").disabled = view.shown <= 5;
  byId("slider").value = view.cursor;
  byId("slot").textContent = "slot " + number(data.slots[view.cursor]);
  byId("arrives").textContent = spell(data.arrivals.filter(([at]) => at === view.cursor).map((row) => row.slice(1)));
  for (const side of SIDES) {
    byId("holds" + side).textContent = `jobs present: ${number(data.backlogs[side][view.cursor])}`;
    byId("serves" + side).textContent = servedNow(side);
    drawSchedule(side);
  }
  drawBacklogs();
  tellOfJob();
}

function zoom(factor) {
  view.zoom *= factor;
  view.first = Infinity; // so that the cursor comes to the middle
  go(view.cursor);
}

// Follows the job with this index from its first service, or none if there is no such job.
function follow(job) {
  view.job = jobs[job] ? job : null;
  go(view.job === null ? view.cursor : Math.min(...SIDES.map((side) => runsOf(job, side)[0].start)));
}

data.bandNames.forEach((name, band) => {
  const entry = document.createElement("span"), swatch = document.createElement("i");
  swatch.className = "swatch";
  swatch.style.background = data.colours[band];
  entry.append(swatch, name);
  byId("legend").append(entry);
});
for (const part of document.querySelectorAll(".sized")) part.hidden = !sized;
byId("slider").max = count - 1;
byId("slider").oninput = (event) => go(Number(event.target.value));
byId("back").onclick = () => go(view.cursor - 1);
byId("forward").onclick = () => go(view.cursor + 1);
byId("wider").onclick = () => zoom(2);
byId("closer").onclick = () => zoom(0.5);
for (const [id, place] of [["part", data.departure], ["loss", data.loss]]) {
  byId(id).onclick = () => go(place);
  byId(id).disabled = place === null;
}
byId("job").max = jobs.length;
byId("job").onchange = ({ target }) => target.reportValidity() && follow(Number(target.value) - 1);
byId("delayed").onclick = () => follow(data.delayed);
byId("delayed").disabled = data.delayed === null;
byId("unfollow").onclick = () => follow(null);
document.addEventListener("keydown", (event) => {
  const step = event.shiftKey ? 50 : 1;
  const target = { ArrowLeft: view.cursor - step, ArrowRight: view.cursor + step, Home: 0, End: count - 1 }[event.key];
  if (target === undefined || event.altKey || event.ctrlKey || event.metaKey || event.target === byId("job")) return;
  event.preventDefault();
  go(target);
});
window.addEventListener("resize", () => go(view.cursor));
go(data.opening);
