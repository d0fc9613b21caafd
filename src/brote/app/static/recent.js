// The last few models that were edited in any tab, so that none is lost by opening another.

const KEPT_AS = "brote.recent.1";
const MOST = 8;
const tab = Math.random();

export function recentModels() {
  try {
    return JSON.parse(localStorage.getItem(KEPT_AS)) ?? [];
  } catch {
    return [];
  }
}

export function noteRecent({ text, files, options, opened }, title) {
  const key = `${tab} ${opened}`;
  const others = recentModels().filter((each) => each.key !== key && each.text !== text);
  const all = [{ key, title, text, files, options, at: Date.now() }, ...others];
  for (let count = Math.min(all.length, MOST); count > 0; count--) {
    try {
      return localStorage.setItem(KEPT_AS, JSON.stringify(all.slice(0, count)));
    } catch {
      // Storage is full: the oldest goes.
    }
  }
}
