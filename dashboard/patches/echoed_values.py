"""Keep a widget from sending an outdated value back as if the user had chosen it.

Before Panel 1.12, a React widget writes each value that it has drawn back to its model. If the
server has sent a newer value meanwhile, the older one wins. Python 3.11 has no later Panel than
1.9, so this module can go when Python 3.11 does.
"""

import panel as pn

IS_NEEDED = tuple(map(int, pn.__version__.split(".")[:2])) < (1, 12)

_IGNORE_ECHOES = """{
  const WAIT = 250; // ms; React skips values that come close together, and those never echo
  const models = Bokeh.require("model").Model.prototype, { setv } = models, awaited = new Map();

  function expectEcho(key, value) {
    const { values = [], timer } = awaited.get(key) ?? {};
    clearTimeout(timer);
    const forget = setTimeout(() => awaited.delete(key), WAIT);
    awaited.set(key, { values: [...values, value], timer: forget });
  }

  function isEcho(key, value) {
    const values = awaited.get(key)?.values ?? [], place = values.indexOf(value);
    values.splice(0, place < 0 ? values.length : place + 1); // echoes come in order
    return place >= 0;
  }

  models.setv = function (changes, options) {
    const entries = Object.entries(changes);
    if (entries.length == 1 && "esm_constants" in this.properties) {
      const [[name, value]] = entries, key = `${this.id} ${name}`;
      if (options?.sync === false) expectEcho(key, value);
      else if (isEcho(key, value)) return;
    }
    setv.call(this, changes, options);
  };
}
"""

SCRIPT = _IGNORE_ECHOES if IS_NEEDED else ""
"""JavaScript to run once on each page."""
