// A report draws the view that it holds. A live page asks for what has changed, again and again.

const POLL_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 30000;
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

const charts = new Charts(byId("charts"));
document.addEventListener("click", ({ target }) => {
  if (target.dataset?.show) charts.showAlert(Number(target.dataset.show));
  if (target.dataset?.span) charts.showEvent(target.dataset.span.split(",").map(Number));
});

async function showReport(view) {
  drawSections(view);
  const library = new TextDecoder().decode(await inflate(byId("library").textContent));
  document.head.append(element("script", { textContent: library }));
  await charts.take(view);
  await drawAttachment(view.checks);
  document.body.dataset.drawn = "";
}

async function fetchView(seen) {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    const reply = await fetch(`view?${new URLSearchParams(seen)}`, { signal });
    return reply.ok ? await reply.json() : null;
  } catch {
    return null;
  }
}

async function follow() {
  let [seen, heard] = [{}, new Date()];
  for (;;) {
    const view = await fetchView(seen);
    if (view) {
      [seen, heard] = [view.seen ?? seen, new Date()];
      if (view.fresh) charts.clear();
      drawSections(view.fresh ? { standing: null, matrix: null, ...view } : view);
      await charts.take(view);
      document.body.dataset.drawn = "";
    } else {
      const since = utcText(heard).slice(0, 19).replace("T", " ");
      drawSections({ health: [["alarm", `Out of date: no answer from streampa since ${since} UTC`]] });
    }
    do await pause(POLL_MILLISECONDS);
    while (document.hidden);
  }
}

if (byId("view")) showReport(JSON.parse(byId("view").textContent));
else follow();
