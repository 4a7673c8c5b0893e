# From the project's folder: conda env create -f environment.yml
name: whichw
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - bokeh>=3.9,<3.11
  - chardet>=7.4.1
  - cloudpickle>=3.0
  - colorcet>=3.1
  - contourpy>=1.2.1
  - cryptography>=42
  - formulaic>=1.2,<1.3
  - geopandas-base>=1.0
  - holoviews>=1.22
  - jinja2>=3.1
  - lazy-loader>=0.4
  - libpysal>=4.12,<5
  - llvmlite>=0.44
  - loky>=3.5,<4
  - markdown-it-py>=3.0
  - markupsafe>=2.1.2
  - matplotlib-base>=3.9
  - numba>=0.61,<0.69
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - platformdirs>=4.0
  - pyarrow>=17
  - pyogrio>=0.10
  - pyproj>=3.6
  - rich>=14.3
  - scipy>=1.14
  - shapely>=2.1
  - sqlite>=3.40  # an older one, which the solver may pick for PROJ, overwrites the library
  - threadpoolctl>=3.5
  - tornado>=6.3,<7
  - typer>=0.26.1
  - xarray>=2024.7
  - xlrd>=2.0
  - pip
  - pip:
      # From PyPI, as conda-forge's builds of these can lag behind the lower bounds.
      - panel>=1.9.6,<1.13
      - panel-material-ui>=0.14.1,<0.19
      - param>=2.5,<3
      - --editable .
