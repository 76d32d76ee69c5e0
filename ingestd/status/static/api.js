// Talks to the daemon. Paths are relative, so the page also works under a proxy's prefix.

export async function ask(path, patience = 20) {
  const response = await fetch(`api/${path}`, { signal: AbortSignal.timeout(patience * 1000) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** Runs `task` again and again, never two at once, and seldom while the tab is hidden. */
export function repeat(seconds, task, onError = console.warn) {
  let timer = null;
  async function run() {
    timer = null;
    await task().catch(onError);
    timer = setTimeout(run, (document.hidden ? 30 : seconds) * 1000);
  }
  document.addEventListener("visibilitychange", () => {
    if (document.hidden || timer === null) return;
    clearTimeout(timer);
    run();
  });
  run();
}
