"""A widget must not send a value that came from the server back as the user's choice."""

# The second value follows the first after each number of turns of the event loop, so that one of
# them falls between React's drawing of the first and its writing back.
_SEND_PAIRS = """async () => {
  const field = [...Bokeh.documents[0].all_models].find(model => model.label == "Recipe")
  const turn = () => new Promise(done => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = done
    port2.postMessage(null)
  })
  const kept = []
  for (let turns = 0; turns < 4; turns++) {
    field.setv({ value: `knn(k=${turns + 1})` }, { sync: false })
    for (let count = 0; count < turns; count++) await turn()
    field.setv({ value: "rook" }, { sync: false })
    await new Promise(done => setTimeout(done, 300))
    kept.push(field.value)
  }
  return kept
}"""


def test_values_that_the_server_sends_close_together_do_not_come_back(app):
    app.wait_for_curve()
    assert app.page.evaluate(_SEND_PAIRS) == ["rook"] * 4
