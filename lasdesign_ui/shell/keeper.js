// Each trial is stored under its id in localStorage. A tab has its own copy in sessionStorage too.
const MOST_WITHOUT_PATIENTS = 8;
// Before trials had ids, these were shared by every deployment of one host.
const OLD_TAB = "lasdesign", OLD_TRIAL = "lasdesign-recent-";

const attempt = (action) => { try { return action(); } catch { return null; } };
const read = (storage, key) => attempt(() => JSON.parse(window[storage].getItem(key)));
const write = (storage, key, entry) => attempt(() => window[storage].setItem(key, JSON.stringify(entry)) ?? true);
const newId = () => crypto.getRandomValues(new Uint32Array(3)).join("-");

function setUp(basePath) {
  const TAB = `lasdesign:${basePath}:tab`, TRIAL = `lasdesign:${basePath}:trial:`;
  const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
  const address = new URLSearchParams(location.search).get("s");
  const found = read("sessionStorage", TAB) ?? read("sessionStorage", OLD_TAB);
  // A link to another scenario is what was asked for; the work before it is in the list.
  let entry = found && (isReload || address === null || address === found.address) ? found : null;
  const shared = entry && read("localStorage", TRIAL + entry.id);
  // Another tab may have gone on with this trial.
  if (shared && entry.isShared && shared.time > entry.time) entry = shared;
  const tab = { entry };
  // By the server's id: where this tab stores the trial, and the version that it last saw there.
  const known = new Map(entry ? [[entry.id, { id: entry.id, version: entry.version }]] : []);

  // An old entry does not say whether it has patients, so it is treated as if it had.
  const trials = () => (attempt(() => Object.keys(localStorage)) ?? [])
    .filter((key) => key.startsWith(TRIAL) || key.startsWith(OLD_TRIAL))
    .map((key) => ({ patients: null, ...read("localStorage", key), key }))
    .sort((one, other) => other.time - one.time);

  window.lasdesignStore = {
    others: () => trials().filter(({ id }) => id !== tab.entry?.id),
    all: trials,
    remove: ({ key }) => localStorage.removeItem(key),
    opened: ({ id, version }) => known.set(id, { id, version }),
  };

  const share = (news, place) => {
    const stored = read("localStorage", TRIAL + place.id);
    if (stored?.version === news.version) return true;
    // What another tab has written since is never overwritten: the two go on as two trials.
    if (stored && stored.version !== place.version) place.id = newId();
    const spare = trials().filter(({ id, patients }) => patients === 0 && id !== place.id);
    spare.splice(MOST_WITHOUT_PATIENTS - 1).forEach(window.lasdesignStore.remove);
    while (!write("localStorage", TRIAL + place.id, { ...news, id: place.id, isShared: true })) {
      if (!spare.length || !news.patients) return false;
      window.lasdesignStore.remove(spare.pop());
    }
    attempt(() => localStorage.removeItem(OLD_TRIAL + place.id));
    return true;
  };

  window.lasdesignKeep = (sent) => {
    const news = { ...sent, time: Date.now() };
    if (!known.has(news.id)) known.set(news.id, { id: news.id });
    const place = known.get(news.id);
    const isNews = news.version !== place.version, isWanted = news.isChanged || news.patients > 0;
    if (isWanted && isNews) {
      place.hasFailed = !share(news, place);
      if (!place.hasFailed) place.version = news.version;
    }
    const time = isNews || !tab.entry ? news.time : tab.entry.time;
    tab.entry = { ...news, id: place.id, time, version: place.version, isShared: !place.hasFailed };
    const isKept = write("sessionStorage", TAB, tab.entry);
    // Older work would come back as if it were the latest.
    for (const key of isKept ? [OLD_TAB] : [OLD_TAB, TAB]) attempt(() => sessionStorage.removeItem(key));
    document.body.classList.toggle("las-not-kept", !isKept || Boolean(place.hasFailed));
  };

  // Every request carries this state, so a server that has lost the session finds it in the first.
  tab.state = () => ({ work: tab.entry?.work ?? null, id: tab.entry?.id ?? null });
  const app = document.querySelector('[data-testid="stApp"]');
  new MutationObserver(() => tab.send("reconnected", { ...tab.state(), time: Date.now() }))
    .observe(app, { attributeFilter: ["data-test-connection-state"] });
  return tab;
}

export default function ({ data, setStateValue, setTriggerValue }) {
  const tab = (window.lasdesignTab ??= setUp(data.basePath));
  tab.send = setStateValue;
  if (data.asks && !tab.hasAnswered) setTriggerValue("loaded", tab.state());
  tab.hasAnswered = data.asks;
}
