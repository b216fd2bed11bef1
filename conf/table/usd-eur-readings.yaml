defaults: [usd-eur, _baseline_readings, _self_]
title: USD/EUR under other readings of the classical networks
