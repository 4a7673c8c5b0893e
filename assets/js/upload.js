// Sends chosen or dropped files in pieces, each after the server has accepted the one before.
const PIECE = 4_000_000;

export function render({ model }) {
  const box = document.createElement("div");
  box.className = "live";
  box.innerHTML = `<button class="upload">Upload</button><input type="file" multiple hidden>`;
  const [button, input] = box.children;
  button.title = model.help;

  const curtain = document.createElement("div");
  curtain.textContent = "Drop a map, a table, a W or a study";
  curtain.style.cssText = `display: none; position: fixed; inset: 0; z-index: 9999;
    place-items: center; pointer-events: none; font: 700 28px Roboto, Arial, sans-serif;
    color: #fff; background: rgb(23 64 94 / 80%); outline: 3px dashed; outline-offset: -24px`;
  document.body.append(curtain);

  let answered;
  model.on("msg:custom", (reply) => answered(reply.accepted));
  const ask = (message) => new Promise((resolve) => { answered = resolve; model.send_msg(message); });

  async function sendOne(file) {
    if (!await ask({ step: "start", name: file.name, size: file.size })) return false;
    for (let sent = 0; sent < file.size; sent += PIECE) {
      button.textContent = `${Math.round(100 * sent / file.size)}%`;
      const data = await file.slice(sent, sent + PIECE).arrayBuffer().catch(() => null);
      if (!await ask(data ? { step: "piece", data } : { step: "unreadable" })) return false;
    }
    return true;
  }

  async function send(files) {
    if (button.disabled || !files.length) return;
    button.disabled = true;
    let isWhole = true;
    for (const file of files) isWhole &&= await sendOne(file);
    if (isWhole) await ask({ step: "end" });
    button.textContent = "Upload";
    button.disabled = false;
    input.value = ""; // so that the same file can come again
  }

  button.addEventListener("click", () => input.click());
  document.addEventListener("whichw-upload", () => input.click());
  input.addEventListener("change", () => send([...input.files]));
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      curtain.style.display = name == "dragover" ? "grid" : "none";
      if (name == "drop") send([...event.dataTransfer.files]);
    });
  }
  return box;
}
