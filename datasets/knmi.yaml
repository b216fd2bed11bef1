title: Hourly weather observations at Cabauw (KNMI station 348)
publisher: Royal Netherlands Meteorological Institute (KNMI)
terms: CC BY 4.0
citation: Royal Netherlands Meteorological Institute (KNMI), hourly observations of station 348, Cabauw.
files:
  knmi-348.zip:
    url: https://raw.githubusercontent.com/Bowen577/KNMI_EPW_Generator/0efeb6504d9060b6bf808ce32a3a101b6fc6eea9/knmi_zip/uurgeg_348_2021-2030.zip
    sha256: 010f95c829b37478288832530f41b1ec60d67785c01791cf315bb98dcaf76b10
