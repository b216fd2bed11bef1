title: "Electrical equipment in the euro area, monthly from 1996"
publisher: "Eurostat"
terms: "Not checked"
citation: "The R package fpp2"
files:
  elecequip.csv:
    url: https://raw.githubusercontent.com/mlmarenchino/forecasting/fc8273652e4c84a10e7ab1cd740e544a01afd137/data/elecequip.csv
    sha256: 3bef055814d87085060e3d87a81473ef31d743079c406216c810003127f92303
