# Opens the project named by SAAC_PROJECT, or ./demo:
#   DAGSTER_HOME="$PWD/dagster_home" dagster dev
load_from:
  - python_module:
      module_name: saac_assets.definitions
      location_name: saac
