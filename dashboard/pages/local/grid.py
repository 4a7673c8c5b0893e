from ...components.map_grid import MapGrid as MapGrid
