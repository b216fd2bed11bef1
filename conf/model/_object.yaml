# Stands for a model that is given in Python as an object. qbench fills in its name, its class and its options.
name: object
_target_: qbench.models.base.Model
