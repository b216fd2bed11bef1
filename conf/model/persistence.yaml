name: persistence
_target_: qbench.models.persistence.Persistence
