title: "ETTh1: hourly load and oil temperature of a transformer"
publisher: "Zhou et al."
terms: "CC BY-ND 4.0"
citation: "Zhou et al. 2021, Informer"
files:
  ETTh1.csv:
    url: # tried in turn until one has the checksum
      - https://raw.githubusercontent.com/zhouhaoyi/ETDataset/1d16c8f4f943005d613b5bc962e9eeb06058cf07/ETT-small/ETTh1.csv
      - https://raw.githubusercontent.com/zhouhaoyi/ETDataset/main/ETT-small/ETTh1.csv
    sha256: f18de3ad269cef59bb07b5438d79bb3042d3be49bdeecf01c1cd6d29695ee066
