// Times that run on between the server's news. Server and browser are on one PC, and share its clock.
export function minutes(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function tick() {
  const now = Date.now() / 1000;
  for (const clock of document.querySelectorAll("[data-until], [data-since]")) {
    const { until, since } = clock.dataset;
    const text = minutes(until ? until - now : now - since);
    if (clock.textContent !== text) clock.textContent = text;
  }
}

tick();
setInterval(tick, 500);
