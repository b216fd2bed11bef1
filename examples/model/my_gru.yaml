defaults: [_custom_module, _self_]
module: my_models.SmallGRU
options: {hidden: 3}
