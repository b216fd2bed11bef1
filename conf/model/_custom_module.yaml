# The base of a config for your own torch module: see docs/extending.md.
_target_: qbench.models.custom_module.CustomModule
module: ???
options: {}
revin: false
