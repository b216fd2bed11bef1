defaults: [har, _self_]
name: harx
differenced: [DP]
starts_later: 0
