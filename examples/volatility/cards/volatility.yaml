title: "Monthly realized volatility and its predictors, 1950 to 2017, with the couplings of a quantum reservoir"
publisher: "Li, Mukhopadhyay, Bayat and Habibnia"
terms: "no licence is stated, so do not pass the files on"
citation: "arXiv:2505.13933"
files:
  realized-volatility.csv:
    url: https://raw.githubusercontent.com/LeeQY1996/Quantum-Reservoir-computing-for-Realized-Volatility-Forecasting/d2e9b0aa599afd33c6cfb10352e2c36fe92fa76f/Data.CSV
    sha256: 40982cc705dee23bd67ef4a3337424cd3288e05a944371108e0b566001be323c
  realized-volatility-couplings.jld2:
    url: https://raw.githubusercontent.com/LeeQY1996/Quantum-Reservoir-computing-for-Realized-Volatility-Forecasting/d2e9b0aa599afd33c6cfb10352e2c36fe92fa76f/coeff_10.jld2
    sha256: c4b90e6fb79530e34f2a72995a44b9a494146a78f6806b717b529281f41c66dc
