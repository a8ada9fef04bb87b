"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const count = data.slots.length;
const LEFT = 48, BOTTOM = 18, TOP = 6;
let cursor = 0, first = 0, shown = 1;

// Rows that start with a slot's place, gathered by that place.
function gather(rows) {
  const groups = new Map();
  for (const [place, ...rest] of rows) {
    if (!groups.has(place)) groups.set(place, []);
    groups.get(place).push(rest);
  }
  return (place) => groups.get(place) || [];
}
const arrivals = gather(data.arrivals), served = data.served.map(gather);
const peak = data.backlogs.flat().reduce((a, b) => Math.max(a, b), 1);
const number = (value) => value.toLocaleString("en-US");

// Clears a canvas, and draws axes for `columns` slots from place `from` and for values up to `top`.
function frame(canvas, from, columns, top) {
  const scale = window.devicePixelRatio || 1, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * scale;
  canvas.height = height * scale;
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  const x = (place) => LEFT + ((place - from) / columns) * (width - LEFT);
  const y = (value) => height - BOTTOM - (value / top) * (height - BOTTOM - TOP);
  pen.font = "11px system-ui, sans-serif";
  pen.textAlign = "right";
  for (const value of new Set([0, Math.floor(top / 2), top])) {
    pen.fillStyle = "#ddd";
    pen.fillRect(LEFT, y(value), width, 1);
    pen.fillStyle = "#555";
    pen.fillText(number(value), LEFT - 6, y(value) + 4);
  }
  pen.textAlign = "center";
  const step = Math.ceil(columns / Math.max(1, (width - LEFT) / 110));
  for (let place = from; place < from + columns; place += step) {
    if (x(place + 0.5) < width - 20) pen.fillText(number(data.slots[place]), x(place + 0.5), height - 4);
  }
  canvas.onclick = (event) => go(from + Math.floor(((event.offsetX - LEFT) / (width - LEFT)) * columns));
  return { pen, x, y, pixels: width - LEFT };
}

function drawSchedule(side) {
  const { pen, x, y } = frame(byId("schedule" + side), first, shown, data.servers[side]);
  for (let place = first; place < first + shown; place++) {
    let used = 0;
    for (const [index, jobs] of served[side](place)) {
      const need = data.needs[index], apart = y(0) - y(need) >= 4, height = apart ? need : need * jobs;
      pen.fillStyle = data.colours[data.bands[index]];
      for (let box = 0; box < (apart ? jobs : 1); box++, used += height) {
        pen.fillRect(x(place) + 0.5, y(used + height), x(1) - x(0) - 1, y(0) - y(height) - (apart ? 1 : 0));
      }
    }
  }
  pen.lineWidth = 2;
  pen.strokeStyle = "#d55e00";
  pen.strokeRect(x(cursor), TOP - 3, x(1) - x(0), y(0) - TOP + 5);
}

function drawBacklogs() {
  const { pen, x, y, pixels } = frame(byId("backlog"), 0, count, peak);
  pen.fillStyle = "rgba(0, 0, 0, 0.06)";
  if (shown < count) pen.fillRect(x(first), TOP, Math.max(2, x(shown) - x(0)), y(0) - TOP);
  const group = Math.ceil(count / pixels); // each pixel shows the greatest backlog among its slots
  data.backlogs.forEach((backlog, side) => {
    pen.beginPath();
    for (let place = 0; place < count; place += group) {
      const end = Math.min(count, place + group), most = Math.max(...backlog.slice(place, end));
      pen.lineTo(x(place), y(most));
      pen.lineTo(x(end), y(most));
    }
    pen.setLineDash(side ? [5, 3] : []);
    pen.strokeStyle = side ? "#0072b2" : "#d55e00";
    pen.lineWidth = group > 1 ? 1 : 2;
    pen.stroke();
  });
  pen.fillStyle = "#1c1c1c";
  pen.fillRect(x(cursor + 0.5) - 1, TOP, 2, y(0) - TOP);
}

function spell(batches) {
  const words = batches.map(([need, size, jobs]) => `${jobs} × need ${need}` + (size > 1 ? ` size ${size}` : ""));
  return words.slice(0, 12).join(", ") + (words.length > 12 ? ", …" : "") || "nothing";
}

function go(place) {
  cursor = Math.max(0, Math.min(count - 1, place));
  shown = Math.min(count, Math.max(10, Math.floor((byId("backlog").clientWidth - LEFT) / 12)));
  if (cursor < first || cursor >= first + shown) first = cursor - Math.floor(shown / 2);
  first = Math.max(0, Math.min(count - shown, first));
  byId("slider").value = cursor;
  byId("slot").textContent = "slot " + number(data.slots[cursor]);
  byId("arrives").textContent = spell(arrivals(cursor));
  for (const side of [0, 1]) {
    const batches = served[side](cursor).map(([index, jobs]) => [data.needs[index], 1, jobs]);
    const idle = batches.reduce((left, [need, , jobs]) => left - need * jobs, data.servers[side]);
    byId("holds" + side).textContent = `jobs present: ${number(data.backlogs[side][cursor])}`;
    byId("serves" + side).textContent = `serves ${spell(batches)}` + (idle ? ` (${number(idle)} idle)` : "");
    drawSchedule(side);
  }
  drawBacklogs();
}

data.bandNames.forEach((name, band) => {
  const swatch = document.createElement("i");
  swatch.className = "swatch";
  swatch.style.background = data.colours[band];
  byId("legend").append(swatch, name);
});
byId("slider").max = count - 1;
byId("slider").oninput = (event) => go(Number(event.target.value));
byId("back").onclick = () => go(cursor - 1);
byId("forward").onclick = () => go(cursor + 1);
byId("part").onclick = () => go(data.departure);
byId("part").disabled = data.departure === null;
document.addEventListener("keydown", (event) => {
  const step = event.shiftKey ? 50 : 1;
  const target = { ArrowLeft: cursor - step, ArrowRight: cursor + step, Home: 0, End: count - 1 }[event.key];
  if (target === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  go(target);
});
window.addEventListener("resize", () => go(cursor));
go(0);
