// Panel's React widgets write each value that they have drawn back to their model. If the server
// has sent a newer value meanwhile, the older one would win, and pass for the user's choice.

const ECHO_WAIT = 250; // ms; React skips values that come close together, and those never echo

function ignoreEchoes() {
  const models = Bokeh.require("model").Model.prototype, { setv } = models, awaited = new Map();

  function note(key, value) {
    const { values = [], timer } = awaited.get(key) ?? {};
    clearTimeout(timer);
    awaited.set(key, { values: [...values, value], timer: setTimeout(() => awaited.delete(key), ECHO_WAIT) });
  }

  function isEcho(key, value) {
    const values = awaited.get(key)?.values ?? [], place = values.indexOf(value);
    values.splice(0, place < 0 ? values.length : place + 1); // echoes come in order, before any choice
    return place >= 0;
  }

  models.setv = function (changes, options) {
    const entries = Object.entries(changes);
    if (entries.length == 1 && "esm_constants" in this.properties) {
      const [[name, value]] = entries, key = `${this.id} ${name}`;
      if (options?.sync === false) note(key, value);
      else if (isEcho(key, value)) return;
    }
    setv.call(this, changes, options);
  };
}
