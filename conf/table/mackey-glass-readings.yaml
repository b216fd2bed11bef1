defaults: [mackey-glass, _baseline_readings, _self_]
title: Mackey-Glass under other readings of the classical networks
