(() => {
  if (window.lasdesignIsSetUp) return;
  window.lasdesignIsSetUp = true;

  // Streamlit makes a history entry of each new address, and Back would never get past them.
  const push = history.pushState.bind(history);
  history.pushState = (state, title, url) => {
    const staysOnPage = new URL(url, location.href).pathname === location.pathname;
    return staysOnPage ? history.replaceState(state, title, url) : push(state, title, url);
  };

  // In some languages a number box drops a comma without a word, which turns 0,15 into 15.
  // Every box takes a point, so a typed comma becomes one where the typist can see it.
  let boxWithComma = null;
  document.addEventListener("beforeinput", (event) => {
    if (event.target.type !== "number" || !event.data?.includes(",")) return;
    event.preventDefault();
    boxWithComma = event.target;
    document.execCommand("insertText", false, event.data.replace(",", "."));
  });
  document.addEventListener("input", ({ target: box }) => {
    if (box !== boxWithComma) return;
    const mayMeanThousands = /^-?[1-9]\d{0,2}\.\d{3}$/.test(box.value);
    const advice = `This reads as ${Number(box.value)}. Type thousands without a comma.`;
    box.setCustomValidity(mayMeanThousands ? advice : "");
    if (mayMeanThousands) box.reportValidity();
  });
})();
