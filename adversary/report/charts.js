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

// The part of a box that is in view, in pixels. A gap parts it from the box before, unless that holds the same job.
function outline({ x, y }, box) {
  const start = x(Math.max(box.start, view.first)), right = x(Math.min(box.end, view.first + view.shown));
  const faded = view.job !== null && box.job !== view.job;
  const gap = right - start >= 3 ? 1 : 0, overlap = faded ? 0 : gap;
  const left = box.moved ? start - overlap : start + gap, top = y(box.high);
  return { left, right, top, width: right - left, height: y(box.low) - top, faded };
}

function drawBox(axes, box) {
  const { pen } = axes, { left, top, width, height, faded } = outline(axes, box), each = height / box.count;
  pen.globalAlpha = faded ? 0.35 : 1;
  pen.fillStyle = data.colours[box.band];
  if (each < 3) pen.fillRect(left, top, width, height);
  else for (let job = 0; job < box.count; job++) pen.fillRect(left, top + job * each + 1, width, each - 1);
  pen.globalAlpha = 1;
  if (sized && box.job === view.job) pen.strokeRect(left, top, width, height);
}

// A job's number, on its side if the box is narrow, and the mark of a preemption.
function labelBox(axes, box) {
  const { pen } = axes, { right, top, width, height, faded } = outline(axes, box), middle = top + (height + 1) / 2;
  const marked = box.preempted && box.end <= view.first + view.shown && width >= 3 && height >= 4;
  const mark = marked ? Math.min(5, width, height / 2) : 0;
  pen.save();
  pen.lineJoin = "round";
  pen.beginPath();
  for (const [back, up] of [[0, mark], [mark, 0], [0, -mark]]) pen.lineTo(right - back, middle + up);
  Object.assign(pen, { strokeStyle: "#fff", fillStyle: faded ? "#666" : INK, lineWidth: 2 });
  pen.stroke();
  pen.fill();
  const length = pen.measureText(box.job + 1).width + 1, room = width - mark;
  const upright = height >= 10 && length <= room;
  if (upright || (room >= 9 && length + 2 <= height)) {
    pen.translate(right - mark - room / 2, middle);
    pen.rotate(upright ? 0 : -Math.PI / 2);
    pen.strokeStyle = faded ? "#fff" : data.colours[box.band]; // a rim, which keeps the cursor out of the digits
    pen.fillStyle = faded ? "#555" : data.inks[box.band];
    pen.strokeText(box.job + 1, 0, 3.5);
    pen.fillText(box.job + 1, 0, 3.5);
  }
  pen.restore();
}

function markIdleGaps({ pen, x, y }) {
  pen.fillStyle = "#777";
  for (let place = view.first + 1; place < view.first + view.shown; place++) {
    if (data.slots[place] === data.slots[place - 1] + 1) continue;
    for (let top = TOP; top < y(0); top += 7) pen.fillRect(x(place - 0.5), top, 1, 3);
  }
}

function drawSchedule(side) {
  const canvas = byId("schedule" + side), axes = frame(canvas, view.first, view.shown, data.servers[side]);
  const { pen, x, y, placeAt } = axes;
  pen.font = "10px system-ui, sans-serif";
  pen.strokeStyle = INK;
  pen.lineWidth = 1.5;
  const shown = boxesWithin(side, view.first, view.first + view.shown);
  markIdleGaps(axes);
  for (const box of shown) drawBox(axes, box);
  pen.lineWidth = 2;
  pen.strokeStyle = "#d55e00";
  pen.strokeRect(x(view.cursor), TOP - 3, x(1) - x(0), y(0) - TOP + 5);
  if (sized) for (const box of shown) labelBox(axes, box);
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
