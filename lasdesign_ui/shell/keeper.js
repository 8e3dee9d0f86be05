// A tab's work is in its sessionStorage, and a copy in localStorage makes the list of recent trials.
const OWN = "lasdesign", RECENT = "lasdesign-recent-", MOST_RECENT = 8;

const attempt = (action) => { try { return action(); } catch { return null; } };
const read = (storage, key) => attempt(() => JSON.parse(window[storage].getItem(key)));
const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

function setUp() {
  const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
  const address = new URLSearchParams(location.search).get("s");
  const found = read("sessionStorage", OWN);
  // A link to another scenario is what was asked for; the work before it is among the recent trials.
  const entry = found && (isReload || address === null || address === found.address) ? found : null;
  // A duplicated tab starts with its original's storage, and must not write over its recent trial.
  const tab = { entry, id: (isReload && entry?.id) || newId() };

  const recent = () => (attempt(() => Object.keys(localStorage)) ?? [])
    .filter((key) => key.startsWith(RECENT))
    .map((key) => ({ ...read("localStorage", key), key }))
    .sort((one, other) => other.time - one.time);
  window.lasdesignRecent = () => recent().filter(({ id }) => id !== tab.id);
  window.lasdesignForget = () => recent().forEach(({ key }) => localStorage.removeItem(key));

  window.lasdesignKeep = (news) => {
    const isNews = news.trial !== tab.entry?.trial;
    // Opening another trial must not take this one off the list.
    if (tab.entry && news.name !== tab.entry.name) tab.id = newId();
    tab.entry = { ...news, id: tab.id, time: Date.now() };
    const text = JSON.stringify(tab.entry);
    const isKept = attempt(() => sessionStorage.setItem(OWN, text) ?? true);
    // Older work would come back as if it were the latest.
    if (!isKept) attempt(() => sessionStorage.removeItem(OWN));
    document.body.classList.toggle("las-not-kept", !isKept);
    if (!news.isChanged || !(isNews || read("localStorage", RECENT + tab.id))) return;
    const others = window.lasdesignRecent();
    others.splice(MOST_RECENT - 1).forEach(({ key }) => localStorage.removeItem(key));
    const store = () => attempt(() => localStorage.setItem(RECENT + tab.id, text) ?? true);
    while (!store() && others.length) localStorage.removeItem(others.pop().key);
  };

  // Every request carries this state, so a server that has lost the session finds it in the first.
  const app = document.querySelector('[data-testid="stApp"]');
  new MutationObserver(() => tab.send("reconnected", { work: tab.entry?.work, time: Date.now() }))
    .observe(app, { attributeFilter: ["data-test-connection-state"] });
  return tab;
}

export default function ({ data, setStateValue, setTriggerValue }) {
  const tab = (window.lasdesignTab ??= setUp());
  tab.send = setStateValue;
  if (data.asks && !tab.hasAnswered) setTriggerValue("loaded", { work: tab.entry?.work ?? null });
  tab.hasAnswered = data.asks;
}
