// The charts of page.js. A place is the index of a slot in `data.slots`; a side is 0 for online and 1 for offline.
const LEFT = 44, BOTTOM = 18, TOP = 6, INK = "#1c1c1c";

// Clears a canvas, and draws axes for `columns` slots from place `from`, and for values up to `top` unless that is 0.
function frame(canvas, from, columns, top) {
  const scale = window.devicePixelRatio || 1, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * scale;
  canvas.height = height * scale;
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  const x = (place) => LEFT + ((place - from) / columns) * (width - LEFT);
  const y = (value) => height - BOTTOM - (value / (top || 1)) * (height - BOTTOM - TOP);
  pen.font = "11px system-ui, sans-serif";
  pen.textAlign = "right";
  for (const value of top ? new Set([0, Math.floor(top / 2), top]) : []) {
    pen.fillStyle = "#ddd";
    pen.fillRect(LEFT, y(value), width, 1);
    pen.fillStyle = "#555";
    pen.fillText(number(value), LEFT - 6, y(value) + 4, LEFT - 6);
  }
  pen.fillStyle = "#555";
  pen.textAlign = "center";
  const step = Math.ceil(columns / Math.max(1, (width - LEFT) / 90));
  for (let place = from; place < from + columns; place += step) {
    if (x(place + 0.5) < width - 20) pen.fillText(number(data.slots[place]), x(place + 0.5), height - 4);
  }
  const placeAt = (event) => from + Math.floor(((event.offsetX - LEFT) / (width - LEFT)) * columns);
  canvas.onclick = (event) => go(placeAt(event));
  return { pen, x, y, placeAt, pixels: width - LEFT };
}

function drawBox({ pen, x, y }, box) {
  const left = x(Math.max(box.start, view.first)), right = x(Math.min(box.end, view.first + view.shown));
  const top = y(box.high), height = y(box.low) - top, each = height / box.count;
  const gap = right - left >= 3 ? 1 : 0, width = right - left - gap;
  const faded = view.job !== null && box.job !== view.job;
  pen.globalAlpha = faded ? 0.3 : 1;
  pen.fillStyle = data.colours[box.band];
  if (each < 3) pen.fillRect(left + gap, top, width, height);
  else for (let job = 0; job < box.count; job++) pen.fillRect(left + gap, top + job * each + 1, width, each - 1);
  pen.globalAlpha = 1;
  if (!sized) return;
  if (box.job === view.job) pen.strokeRect(left + gap, top, width, height);
  pen.fillStyle = faded ? "#666" : data.inks[box.band];
  const marked = box.preempted && box.end <= view.first + view.shown && width >= 3 && height >= 4;
  const mark = marked ? Math.min(5, width, height / 2) : 0, middle = top + (height + 1) / 2;
  pen.beginPath();
  for (const [back, up] of [[0, mark], [mark, 0], [0, -mark]]) pen.lineTo(right - back, middle + up);
  pen.fill();
  if (height >= 10 && pen.measureText(box.job + 1).width + mark + 1 <= width) {
    pen.fillText(box.job + 1, right - (width + mark) / 2, middle + 3.5);
  }
}

function drawSchedule(side) {
  const canvas = byId("schedule" + side), axes = frame(canvas, view.first, view.shown, data.servers[side]);
  const { pen, x, y, placeAt } = axes;
  pen.font = "10px system-ui, sans-serif";
  pen.strokeStyle = INK;
  pen.lineWidth = 1.5;
  for (const box of boxesWithin(side, view.first, view.first + view.shown)) drawBox(axes, box);
  pen.lineWidth = 2;
  pen.strokeStyle = "#d55e00";
  pen.strokeRect(x(view.cursor), TOP - 3, x(1) - x(0), y(0) - TOP + 5);
  canvas.onclick = (event) => {
    const place = placeAt(event);
    const hit = boxesWithin(side, place, place + 1).find((box) => y(box.high) <= event.offsetY && event.offsetY < y(box.low));
    if (sized) view.job = hit && hit.job !== view.job ? hit.job : null;
    go(place);
  };
}

// The followed job from its arrival to its later departure: a line while it waits, and a bar while it is served.
function drawLife(side) {
  const job = jobs[view.job];
  const { pen, x, y } = frame(byId("life" + side), job.arrival, Math.max(...job.ends) - job.arrival, 0);
  pen.fillStyle = "#777";
  pen.fillRect(x(job.arrival), y(0.5) - 1, x(job.ends[side]) - x(job.arrival), 2);
  pen.strokeStyle = INK;
  for (const run of runsOf(view.job, side)) {
    const bar = [x(run.start), y(1), x(run.end) - x(run.start), y(0) - y(1)];
    pen.fillStyle = data.colours[run.band];
    pen.fillRect(...bar);
    pen.strokeRect(...bar);
  }
  pen.fillStyle = "#d55e00";
  if (view.cursor >= job.arrival) pen.fillRect(x(view.cursor + 0.5) - 1, 0, 2, y(0) + 4);
}

function drawBacklogs() {
  const { pen, x, y, pixels } = frame(byId("backlog"), 0, count, peak);
  pen.fillStyle = "rgba(0, 0, 0, 0.1)";
  if (view.shown < count) pen.fillRect(x(view.first), TOP, Math.max(2, x(view.shown) - x(0)), y(0) - TOP);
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
  pen.fillStyle = INK;
  pen.fillRect(x(view.cursor + 0.5) - 1, TOP, 2, y(0) - TOP);
}
