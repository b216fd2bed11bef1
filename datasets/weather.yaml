title: "Jena weather, 2020: 21 variables every 10 minutes"
publisher: "Max Planck Institute for Biogeochemistry"
terms: "CC BY 4.0, as others quote it"
citation: "https://www.bgc-jena.mpg.de/wetter/"
files:
  weather.zip:
    url: https://raw.githubusercontent.com/Kyushu-U-AI/CME-Mamba/5a3c60cede21a6eac73f6c60b7bf347b1c047973/dataset/weather.zip
    sha256: fe7698028e19d0325bad53cefa883d35d48362b457e62f0b958c9d51ffd134d7
