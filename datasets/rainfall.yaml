title: "All-India rainfall by month, 1901 to 2015"
publisher: "India Meteorological Department"
terms: "Not checked"
citation: "IMD area-weighted rainfall series"
files:
  india-rainfall.csv:
    url: https://raw.githubusercontent.com/magixmirror/awareness/ab2253a01ff597f83b61be5341bf125718f79fb1/rainfall_area-wt_India_1901-2015.csv
    sha256: e9325c98c594fa48721d587b37cb946adb43ddb7e2e38f7f744721a0a5a5b472
