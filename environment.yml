# From the project's folder: conda env create -f environment.yml
name: whichw
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - bokeh>=3.9,<3.10
  - cloudpickle>=3.0
  - colorcet>=3.1
  - contourpy>=1.2
  - formulaic>=1.2,<2
  - geopandas-base>=1.0
  - jinja2>=3.1
  - lazy-loader>=0.4
  - libpysal>=4.12
  - loky>=3.5
  - markdown-it-py>=3.0
  - markupsafe>=2.1
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - panel>=1.9.4,<2
  - panel-material-ui>=0.14.1,<0.17
  - pyarrow>=17
  - pyogrio>=0.10
  - pyproj>=3.6
  - rich>=13
  - scipy>=1.14
  - shapely>=2.1
  - sqlite>=3.40  # an older one, which the solver may pick for PROJ, overwrites the library
  - threadpoolctl>=3.5
  - typer>=0.15
  - xarray>=2024.7
  - xlrd>=2.0
  - pip
  - pip:
      - --editable .
