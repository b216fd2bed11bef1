title: Hourly observations at NASA-U (NAU), a weather station on the Greenland ice sheet, from August 2021 to October 2022
publisher: Geological Survey of Denmark and Greenland (GEUS)
terms: GEUS labels its station data CC BY 4.0.
citation: Geological Survey of Denmark and Greenland (GEUS), hourly data of the GC-Net station NASA-U.
files:
  geus-nau.csv:
    url: https://raw.githubusercontent.com/GEUS-Glaciology-and-Climate/GC-Net-evaluation/dc897a3e97f7e6fc59aab722bb8de95bc18728d5/Input/GEUS%20stations/NAU_hour_v01.csv
    sha256: 06ff15515c72333cd2a94147115e644bceccc17e5279d66390eb5082b7ad4e1e
