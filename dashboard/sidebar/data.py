"""Choosing the data, the period of a panel, and which regions are left out."""

from functools import partial

import panel as pn
import param

from whichw.regions import SIMULATED, simulated_maps

from ..components.html import Live
from ..components.influence import act_on_regions, left_out_list
from ..components.view import View
from ..components.widgets import fill, menu, select
from ..state.store import State
from ..upload.controller import UploadController
from ..upload.dropzone import Upload


class DataControls(View):
    """The menus of data and of periods, and the upload button."""

    def __init__(self, state: State, uploads: UploadController) -> None:
        super().__init__(state)
        self._data = select("Data", "An example, or data that you uploaded.", state.loader.open)
        self._map = select(
            "Built-in map",
            "Its outcome is simulated. To put your own data on such a map, upload the table alone.",
            state.loader.open,
        )
        self._period = select(
            "Period",
            "These data are a panel. The panel models and the Entropy page use all its periods. "
            "The map, and any other model, use this one.",
            lambda period: state.change(period=period),
        )
        self._choice = pn.Row(self._data.widget, Upload(uploads), sizing_mode="stretch_width")
        self._left_out = Live(partial(act_on_regions, state), margin=(0, 4))
        self.layout = pn.Column(sizing_mode="stretch_width")
        self._show()

    @param.depends(
        "state.data",
        "state.period",
        "state.left_out",
        "state.is_loading",
        "state.rejected",
        "state.is_covered",
        watch=True,
    )
    def _show(self) -> None:
        state, periods = self.state, list(self.state.dataset.periods)
        if not state.is_loading:
            data, titles = state.settings.data, state.workspace.titles
            is_built_in = data.startswith(SIMULATED)
            titles[data if is_built_in else SIMULATED + "countries"] = "Simulated: a built-in map"
            self._data.show(data, options=menu(titles))
            maps = simulated_maps() if is_built_in else {data: ""}
            self._map.show(data, options=menu(maps))
        self._period.show(state.settings.period, options=periods or [""])
        menus = []
        if state.settings.data.startswith(SIMULATED):
            menus.append(self._map.widget)
        if periods:
            menus.append(self._period.widget)
        fill(self.layout, [self._choice, *menus, self._left_out])
        for each in (self._data, self._map, self._period):  # an upload is matched to these
            each.widget.disabled = state.is_covered
        self._left_out.draw(left_out_list(state))
