title: "Revenue and net income of Alphabet and GigaMedia"
publisher: "The companies, in filings with the US Securities and Exchange Commission"
terms: "Reported figures"
citation: "SEC filings of Alphabet Inc. and GigaMedia Ltd"
# Alphabet's 2009 to 2012 are from a secondary table. A fourth quarter is the year less its first nine months.
series:
  alphabet_revenue:
    unit: million USD
    start: '2009-01-01'
    frequency: YS
    values: [23651, 29321, 37905, 46039, 55519, 66001, 74989, 90272, 110855, 136819, 161857, 182527]
  alphabet_income:
    unit: million USD
    start: '2009-01-01'
    frequency: YS
    values: [6520, 8505, 9737, 10737, 12733, 14136, 15826, 19478, 12662, 30736, 34343, 40269]
  alphabet_quarterly:
    unit: million USD
    start: '2014-07-01'
    frequency: QS
    values: [16523, 18103, 17258, 17727, 18675, 21329, 20257, 21500, 22451, 26064, 24750, 26010, 27772, 32323, 31146, 32657, 33740, 39276, 36339, 38944, 40499, 46075, 41159, 38297, 46173, 56898, 55314]
  gigamedia_revenue:
    unit: thousand USD
    start: '2009-01-01'
    frequency: YS
    values: [159581, 64682, 34367, 27470, 15032, 9779, 10251, 8971, 11596, 7101, 6645, 6875]
  gigamedia_income:
    unit: thousand USD
    start: '2009-01-01'
    frequency: YS
    values: [-49085, 2650, -71212, -15290, -34780, -5155, -2243, -6066, 1086, -3193, -1659, -1293]
