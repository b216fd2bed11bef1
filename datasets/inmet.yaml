title: Hourly observations of 2024 at two tropical weather stations, Belém (A201) and Brasília (A001)
publisher: Instituto Nacional de Meteorologia (INMET), Brazil
terms: Not checked.
citation: Instituto Nacional de Meteorologia (INMET), historical data of the automatic stations A201 and A001, 2024.
files:
  inmet-belem-2024.csv:
    url: https://raw.githubusercontent.com/anasousaiesb/CIADM1A/ddb21cd3cc3d4560919a69e3826de22f9b30eae3/2024/INMET_N_PA_A201_BELEM_01-01-2024_A_31-12-2024.CSV
    sha256: 865596b306abf777b908f5d7d2c60520b681b34fef01ea5420a09fdd82724b5a
  inmet-brasilia-2024.csv:
    url: https://raw.githubusercontent.com/anasousaiesb/CIADM1A/ddb21cd3cc3d4560919a69e3826de22f9b30eae3/2024/INMET_CO_DF_A001_BRASILIA_01-01-2024_A_31-12-2024.CSV
    sha256: 4752b7919c0d2426af51f5027d96bb425999c26c6971e768886234babc493a6e
