title: "IBM daily share prices from 2001"
publisher: "Yahoo Finance"
terms: "Not checked"
citation: "Yahoo Finance historical data"
files:
  ibm.csv:
    url: https://raw.githubusercontent.com/SayamAlt/IBM-Stock-Price-Prediction/0314fcb9453a4f94328cce81322f070f862277e2/IBM.csv
    sha256: e999fca8889c96030484395e1bd57535ce81e30a16b5cb40781acda9f2c34db9
