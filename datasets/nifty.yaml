title: "NIFTY 50 daily prices, 2021"
publisher: "National Stock Exchange of India"
terms: "Not checked"
citation: "NSE historical index data"
files:
  nifty50-2021.csv:
    url: https://raw.githubusercontent.com/karthikeyan-byte/stocks/6f661568896c2be1aca01a03a92e464478e7ba5d/NIFTY%2050-01-01-2021-to-31-12-2021.csv
    sha256: 5cbaa7319152f23e85ea891a75b1deaa27d986915d87c842a54cecdf00db6d32
