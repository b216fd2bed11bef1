title: Global horizontal irradiance at stations of the Baseline Surface Radiation Network
publisher: World Radiation Monitoring Center (bsrn.awi.de) and the scientists who run each station
terms: For research only. Neither the files nor series built from them may be redistributed.
citation: >-
  Baseline Surface Radiation Network (BSRN), World Radiation Monitoring Center, https://bsrn.awi.de.
  Each PANGAEA export names its own citation in its header.

# Stations that the archive files under another code.
archive_codes: {TBL: BOS}

# The year that a message suggests building: a whole one inside the station's period in the catalogue at
# github.com/AssessingSolar/solarstations, which each comment quotes. QIQ's is a year that the archive has files for.
example_years:
  others: 2020
  ABS: 2022 # from 2021
  ALE: 2013 # 2004 to 2014
  BOU: 2015 # 1992 to 2016
  BRB: 2014 # 2006 to 2015, and from 2018; its national network's record ends in 2019
  CAR: 2017 # 1996 to 2018
  CLH: 2015 # 2000 to 2016
  DAR: 2014 # from 2002, in the archive until 2015
  FLO: 2014 # 1994 to 2005, and from 2013; its national network's record ends in 2019
  MAN: 2012 # 1996 to 2013
  PTR: 2014 # from 2006; its national network's record ends in 2019
  QIQ: 2024
  REG: 2010 # 1995 to 2011
  SAP: 2019 # 2010 to 2020
  SBO: 2011 # 2003 to 2012
  SMS: 2014 # from 2006; its national network's record ends in 2019

# Degrees north, degrees east, metres. `in_paper` marks the 30 in Table 1 of Mechiche-Alami et al.
# That table puts DAA at 6 m; the elevation here is the archive's.
stations:
  MAN: {name: Momote, latitude: -2.06, longitude: 147.43, elevation: 6, koppen: Af, in_paper: true}
  BRB: {name: Brasilia, latitude: -15.6, longitude: -47.71, elevation: 1023, koppen: Aw, in_paper: true}
  DAR: {name: Darwin, latitude: -12.43, longitude: 130.89, elevation: 30, koppen: Aw, in_paper: true}
  MNM: {name: Minamitorishima, latitude: 24.29, longitude: 153.98, elevation: 7, koppen: Aw, in_paper: true}
  PTR: {name: Petrolina, latitude: -9.07, longitude: -40.32, elevation: 387, koppen: BSh, in_paper: true}
  DAA: {name: De Aar, latitude: -30.67, longitude: 23.99, elevation: 1287, koppen: BSk, in_paper: true}
  SBO: {name: Sede Boquer, latitude: 30.86, longitude: 34.78, elevation: 500, koppen: BWh, in_paper: true}
  GOB: {name: Gobabeb, latitude: -23.5614, longitude: 15.042, elevation: 407, koppen: BWk, in_paper: true}
  BIL: {name: Billings, latitude: 36.61, longitude: -97.52, elevation: 317, koppen: Cfa, in_paper: true}
  CLH: {name: Chesapeake Light, latitude: 36.91, longitude: -75.71, elevation: 37, koppen: Cfa, in_paper: true}
  E13: {name: Southern Great Plains, latitude: 36.61, longitude: -97.48, elevation: 318, koppen: Cfa, in_paper: true}
  FLO: {name: Florianopolis, latitude: -27.61, longitude: -48.52, elevation: 11, koppen: Cfa, in_paper: true}
  FUA: {name: Fukuoka, latitude: 33.58, longitude: 130.38, elevation: 3, koppen: Cfa, in_paper: true}
  ISH: {name: Ishigakijima, latitude: 24.34, longitude: 124.16, elevation: 6, koppen: Cfa, in_paper: true}
  SMS: {name: Sao Martinho da Serra, latitude: -29.44, longitude: -53.82, elevation: 489, koppen: Cfa, in_paper: true}
  TAT: {name: Tateno, latitude: 36.06, longitude: 140.13, elevation: 25, koppen: Cfa, in_paper: true}
  BOU: {name: Boulder, latitude: 40.05, longitude: -105.01, elevation: 1577, koppen: Cfb, in_paper: true}
  CAB: {name: Cabauw, latitude: 51.9711, longitude: 4.9267, elevation: 0, koppen: Cfb, in_paper: true}
  CAR: {name: Carpentras, latitude: 44.083, longitude: 5.059, elevation: 100, koppen: Cfb, in_paper: true}
  CNR: {name: Cener, latitude: 42.82, longitude: -1.6, elevation: 471, koppen: Cfb, in_paper: true}
  LIN: {name: Lindenberg, latitude: 52.21, longitude: 14.122, elevation: 125, koppen: Cfb, in_paper: true}
  PAL: {name: Palaiseau, latitude: 48.713, longitude: 2.21, elevation: 156, koppen: Cfb, in_paper: true}
  PAY: {name: Payerne, latitude: 46.82, longitude: 6.94, elevation: 491, koppen: Cfb, in_paper: true}
  IZA: {name: Izana, latitude: 28.31, longitude: -16.5, elevation: 2372, koppen: Csb, in_paper: true}
  REG: {name: Regina, latitude: 50.21, longitude: -104.71, elevation: 578, koppen: Dfb, in_paper: true}
  SAP: {name: Sapporo, latitude: 43.06, longitude: 141.33, elevation: 17, koppen: Dfb, in_paper: true}
  GVN: {name: Georg von Neumayer, latitude: -70.65, longitude: -8.25, elevation: 42, koppen: EF, in_paper: true}
  SYO: {name: Syowa, latitude: -69.01, longitude: 39.59, elevation: 18, koppen: EF, in_paper: true}
  ALE: {name: Alert, latitude: 82.49, longitude: -62.42, elevation: 127, koppen: ET, in_paper: true}
  NYA: {name: Ny-Alesund, latitude: 78.93, longitude: 11.93, elevation: 11, koppen: ET, in_paper: true}
  ABS: {name: Abashiri, latitude: 44.0178, longitude: 144.2797, elevation: 38, koppen: Dfb, in_paper: false}
  BON: {name: Bondville, latitude: 40.0667, longitude: -88.3667, elevation: 213, koppen: Dfa, in_paper: false}
  DRA: {name: Desert Rock, latitude: 36.626, longitude: -116.018, elevation: 1007, koppen: BWh, in_paper: false}
  FPE: {name: Fort Peck, latitude: 48.3167, longitude: -105.1, elevation: 634, koppen: BSk, in_paper: false}
  GCR: {name: Goodwin Creek, latitude: 34.2547, longitude: -89.8729, elevation: 98, koppen: Cfa, in_paper: false}
  PSU: {name: Rock Springs, latitude: 40.72, longitude: -77.9333, elevation: 376, koppen: Dfb, in_paper: false}
  QIQ: {name: Qiqihar, latitude: 47.7957, longitude: 124.4852, elevation: 170, koppen: Dwa, in_paper: false}
  SXF: {name: Sioux Falls, latitude: 43.73, longitude: -96.62, elevation: 473, koppen: Dfa, in_paper: false}
  TBL: {name: Table Mountain, latitude: 40.125, longitude: -105.237, elevation: 1689, koppen: BSk, in_paper: false}
  A201: {name: Belem, latitude: -1.411228, longitude: -48.439512, elevation: 21, koppen: Af, in_paper: false}
  A001: {name: Brasilia INMET, latitude: -15.78944, longitude: -47.92583, elevation: 1161, koppen: Aw, in_paper: false}
  NAU: {name: NASA-U, latitude: 73.8405, longitude: -49.5325, elevation: 2339, koppen: EF, in_paper: false}
