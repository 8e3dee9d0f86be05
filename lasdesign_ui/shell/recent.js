// The list of recent trials in the Open menu. keeper.js stores them.
export default function ({ parentElement, setTriggerValue }) {
  const list = parentElement.querySelector(".las-recent") ?? document.createElement("div");
  list.className = "las-recent";
  parentElement.append(list);
  const add = (tag, text, parent = list) =>
    parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));

  const draw = () => {
    const trials = window.lasdesignRecent();
    list.replaceChildren();
    add("p", trials.length ? "Recent trials in this browser" : "No other recent trials in this browser.");
    for (const { name, time, work } of trials) {
      const button = add("button", "");
      add("span", name, button);
      add("small", new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }), button);
      button.onclick = () => setTriggerValue("chosen", work);
    }
    add("button", "Clear the list").onclick = () => {
      window.lasdesignForget();
      draw();
    };
  };
  draw();
}
