title: "Gas furnace, Series J"
publisher: "openmv.net"
terms: "CC BY-SA 4.0"
citation: "Box and Jenkins, Time Series Analysis: Forecasting and Control"
files:
  gas-furnace.csv:
    url: https://raw.githubusercontent.com/datasets/datapackage-factory-openMV/116ab52a4f0e52f9621cfac42ada2c417d82adb3/gas-furnace/data/gas-furnace.csv
    sha256: ce46e11490a11ac254a959d42d5858f66b3c8013a1b667e553b3d890c67e4d43
