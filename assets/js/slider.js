// A slider over a list of texts. During a drag it sends its newest place as soon as the server has
// answered the last, so the drag runs as fast as the machine and the line allow, and no faster.

const SKELETON = `
  <div><label for="handle"><span></span>: <b></b></label><i class="help" aria-hidden="true"></i><p id="help" role="tooltip"></p></div>
  <input id="handle" type="range" aria-describedby="help">`;

export function render({ model }) {
  const box = Object.assign(document.createElement("div"), { className: "slider", innerHTML: SKELETON });
  const [label, text, help, input] = ["span", "b", "p", "input"].map((name) => box.querySelector(name));
  let sent = model.answered, sentPlace = model.value, isHeld = false, pause = null;

  function showPlace() {
    text.textContent = input.ariaValueText = model.texts[input.value] ?? "";
    input.style.setProperty("--share", input.value / input.max);
  }
  function send() {
    sentPlace = input.valueAsNumber;
    model.send_msg({ number: ++sent, place: sentPlace, is_held: isHeld });
  }
  function catchUp() {
    if (sent != model.answered) return;
    if (!isHeld) {
      input.value = sentPlace = model.value;
      showPlace();
    } else if (!pause && input.valueAsNumber != sentPlace) send();
  }
  function showLabel() {
    label.textContent = input.ariaLabel = model.label;
    input.disabled = model.disabled;
  }

  input.addEventListener("input", () => {
    showPlace();
    if (isHeld) catchUp();
    else send();
  });
  input.addEventListener("pointerdown", ({ button }) => {
    if (button || isHeld || input.disabled) return;
    isHeld = true;
    const holding = new AbortController();
    const release = () => { holding.abort(); isHeld = false; send(); };
    for (const name of ["pointerup", "pointercancel"]) addEventListener(name, release, { signal: holding.signal });
  });
  model.on("answered", () => {
    clearTimeout(pause);
    pause = model.pause && setTimeout(() => { pause = null; catchUp(); }, 1000 * model.pause);
    catchUp();
  });
  model.on("value", catchUp);
  for (const name of ["label", "disabled"]) model.on(name, showLabel);

  input.max = Math.max(model.texts.length - 1, 1);
  help.textContent = model.help;
  showLabel();
  catchUp();
  return box;
}
