title: "Euros per US dollar on business days, 2020-01-02 to 2021-07-08"
publisher: "The research group of the QNN paper's authors"
terms: "Not stated"
citation: "Rivera-Ruiz et al. 2022"
files:
  usd-eur.csv:
    url: https://raw.githubusercontent.com/SandraJuarez/qlstm_benchmarking/8c2d7a585781346efb621127a3d2eb3e20e6a89d/USD-EURO-Time-Series.csv
    sha256: 9d346e0b40d638379a293747292c58961124edb0a5bd15421753316fa646baa8
